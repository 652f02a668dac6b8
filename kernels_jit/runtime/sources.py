"""The digest of the code that this process has imported, under which its machine code is stored.

Modules are imported as they are needed, and the package may be upgraded meanwhile, as under an open notebook. So the
files are hashed when the package is imported, and again whenever more of it has been.
"""

import functools
import hashlib
import importlib.resources
import sys
from collections.abc import Iterator
from typing import Any

_PACKAGE = "kernels_jit"


def digest(content: bytes) -> str:
    """A short one, for a file's name."""
    return hashlib.sha256(content).hexdigest()[:12]


def _code_in(folder: Any) -> Iterator[bytes]:
    """Sources, or bytecode where an install has only that, from a directory or a zip file."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name != "__pycache__":
            yield from _code_in(entry)
        elif entry.name.endswith((".py", ".pyc")):
            yield entry.read_bytes()


def _digest_on_disk() -> str:
    try:
        code = b"".join(_code_in(importlib.resources.files(_PACKAGE)))
    except OSError:
        return ""
    return digest(code) if code else ""


_AT_IMPORT = _digest_on_disk()


@functools.cache
def _verified(imported: int) -> str:
    return _AT_IMPORT if _digest_on_disk() == _AT_IMPORT else ""


def sources_digest() -> str:
    """That of the imported code, or "" if it cannot be read or may mix two versions. Then no cache is used."""
    return _verified(sum(name.startswith(_PACKAGE) for name in list(sys.modules)))
