"""Output that arrives whole, or else is an error. A file appears whole or not at all."""

import contextlib
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tdfast._support.files import replaced


def check_targets(source: str, targets: dict[str, str | None]) -> None:
    """Refuse, before any work, to write over the input or a read-only file, twice to one, or into no directory."""
    paths = {
        flag: Path(os.path.realpath(target)) for flag, target in targets.items() if target not in (None, "-") and target
    }
    if len(set(paths.values())) < len(paths):
        raise ValueError(f"{' and '.join(paths)} must be different files")
    for flag, path in paths.items():
        if path.is_symlink():
            raise ValueError(f"{flag} is a symbolic link that leads back to itself, got {targets[flag]!r}")
        if not path.parent.is_dir() or path.is_dir():
            raise ValueError(f"{flag} must be a file in an existing directory, got {targets[flag]!r}")
        if path.is_file() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
            raise ValueError(f"{flag} must not be a read-only file, got {targets[flag]!r}")
        with contextlib.suppress(OSError):
            if path.is_file() and os.path.samestat(
                path.stat(), os.stat(sys.stdin.fileno() if source == "-" else source)
            ):
                raise ValueError(f"{flag} must not be the input file, got {targets[flag]!r}")


def _is_stream(target: str) -> bool:
    """Whether a target is a pipe, a device, or a file that the shell has opened for us, such as /dev/stdout."""
    if not os.path.exists(target):
        return False
    if not os.path.isfile(target) or re.fullmatch(r"/(dev|proc/\d+)/fd", os.path.realpath(os.path.dirname(target))):
        return True
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(target), os.fstat(descriptor)):
                return True
    return False


@contextlib.contextmanager
def unwinding_when_ended() -> Iterator[None]:
    """Make a request to terminate an exit, so that drafts are removed on the way out."""
    ending = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    on_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in ending if on_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, lambda received, frame: sys.exit(128 + received))
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def replacing(target: str) -> Iterator[Any]:
    """A binary file that takes the target's place once it is complete."""
    if _is_stream(target):
        with open(target, "ab") as stream:
            yield stream
        return
    with replaced(Path(target)) as file:
        yield file


def write_out(content: str | bytes) -> None:
    """Write to standard output. Unbuffered, it may take less than it is given without an error, so the rest follows."""
    left = memoryview(
        content.encode(sys.stdout.encoding or "utf-8", "backslashreplace") if isinstance(content, str) else content
    )
    sys.stdout.flush()
    while left:
        left = left[sys.stdout.buffer.write(left) or 0 :]
    sys.stdout.buffer.flush()


def write(content: str | bytes, target: str | None) -> None:
    """Write to a file, or to standard output for None or "-"."""
    if target is None or target == "-":
        write_out(content)
        return
    with replacing(target) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
