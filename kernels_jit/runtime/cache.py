"""Machine code on disk: one file for each loop, named after all that it depends on and headed by a checksum.

Numba's own cache watches only a loop's own file, so an edited helper would leave stale code. It also ignores a
directory that it cannot write to, and runs a damaged file. Processes that compile at once write the same thing here.
"""

import contextlib
import hashlib
import os
import pickle
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core import caching, compiler, config, serialize
from numba.misc.appdirs import AppDirs

from kernels_jit.runtime import target
from kernels_jit.runtime.sources import sources_digest
from kernels_jit.runtime.trust import is_trusted_file, is_trusted_folder

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def read_checked(path: Path, installed: bool = False) -> bytes | None:
    """What `write_checked` wrote, or None if the file is absent, unreadable or damaged.

    Unless it was `installed` with the package, it must also be one that no other user could have written.
    """
    try:
        with path.open("rb") as file:
            if not (installed or (is_trusted_file(os.fstat(file.fileno())) and is_trusted_folder(path.parent))):
                return None
            stored = file.read()
    except OSError:
        return None
    content = stored[_CHECKSUM_SIZE:]
    return content if hashlib.sha256(content).digest() == stored[:_CHECKSUM_SIZE] else None


def _is_usable(folder: Path) -> bool:
    """Whether it exists or can be made, and what is written there would be read again."""
    with contextlib.suppress(OSError):
        folder.mkdir(0o755, parents=True, exist_ok=True)
    return is_trusted_folder(folder) and os.access(folder, os.W_OK | os.X_OK) and folder.is_dir()


def write_checked(path: Path, content: bytes) -> bool:
    """Replace a file in one step. Returns whether that was possible."""
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        partial.touch(0o644, exist_ok=False)
        partial.write_bytes(hashlib.sha256(content).digest() + content)
        partial.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()
        return False
    return True


def packed(compiled: Any) -> bytes:
    """A compiled loop as bytes."""
    return bytes(serialize.dumps(compiled._reduce()))


class LoopCache(caching.NullCache):
    """`handed` holds code that another process has just compiled, in case no directory can keep it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._stem = f"{function.__module__}.{function.__name__}-"
        self._beside_source = Path(function.__code__.co_filename).parent / "__pycache__"
        self.handed: dict[Any, bytes] = {}

    @property
    def sources(self) -> str:
        """The digest of the code that the loop may call."""
        return sources_digest()

    def _name(self, signature: Any, machine: str) -> str:
        arguments = hashlib.sha256(str(tuple(signature)).encode()).hexdigest()[:8]
        return f"{self._stem}{self.sources}-{machine}-{arguments}.nbc"

    def _folders(self) -> Iterator[Path]:
        """In order of preference. A directory that the user has named is the only one, unless it is of no use."""
        if config.CACHE_DIR:
            yield (named := Path(config.CACHE_DIR) / "tdfast")
            if _is_usable(named):
                return
        yield self._beside_source
        yield Path(AppDirs(appname="tdfast", appauthor=False).user_cache_dir)

    def find(self, signature: Any) -> bytes | None:
        """The loop's code, if it is to be had without compiling."""
        if signature in self.handed or not self.sources:
            return self.handed.get(signature)
        shipped = target.shipped_target()
        if shipped and (content := read_checked(target.SHIPPED / self._name(signature, shipped), installed=True)):
            return content
        name = self._name(signature, target.own_target())
        return next(filter(None, (read_checked(folder / name) for folder in self._folders())), None)

    def keep(self, signature: Any, content: bytes) -> None:
        """Store it in the first directory that allows it."""
        if not self.sources:
            return
        name = self._name(signature, target.own_target())
        usable = filter(_is_usable, self._folders())
        folder = next((each for each in usable if write_checked(each / name, content)), None)
        if folder == self._beside_source:  # the other directories may serve other installs too
            for path in self._beside_source.glob(self._stem + "*"):
                if not path.name.startswith(self._stem + self.sources):
                    with contextlib.suppress(OSError):
                        path.unlink()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (content := self.find(signature)) is None:
            return None
        self.handed.pop(signature, None)
        try:
            return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        except (pickle.UnpicklingError, ImportError, AttributeError):  # written beside another version of NumPy
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self.keep(signature, packed(compiled))
