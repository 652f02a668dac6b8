"""Which files a cache may be read from. Their code is run, so no other ordinary user may have been able to write it."""

import os
import stat
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def _owners() -> set[int]:
    """The administrator, this user, and whoever installed the package and so could change its code anyway."""
    return {0, os.geteuid(), _PACKAGE.stat().st_uid if _PACKAGE.exists() else 0}


def is_trusted_file(status: os.stat_result) -> bool:
    """Windows has no such owners and modes, and there every file is."""
    return os.name != "posix" or (status.st_uid in _owners() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH))


def is_trusted_folder(folder: Path) -> bool:
    """Whether it exists, and not just anyone can put one file in the place of another."""
    try:
        mode = folder.stat().st_mode
    except OSError:
        return False
    return os.name != "posix" or not mode & stat.S_IWOTH or bool(mode & stat.S_ISVTX)
