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

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def read_checked(path: Path) -> bytes | None:
    """What `write_checked` wrote, or None if the file is absent, unreadable or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_SIZE:]
    return content if hashlib.sha256(content).digest() == stored[:_CHECKSUM_SIZE] else None


def write_checked(path: Path, content: bytes) -> bool:
    """Replace a file in one step. Returns whether that was possible."""
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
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
        return target.sources_digest()

    def _name(self, signature: Any, machine: str) -> str:
        arguments = hashlib.sha256(str(tuple(signature)).encode()).hexdigest()[:8]
        return f"{self._stem}{self.sources}-{machine}-{arguments}.nbc"

    def _folders(self) -> Iterator[Path]:
        """In order of preference. A directory that the user has named is the only one, unless it is read-only."""
        if config.CACHE_DIR:
            yield Path(config.CACHE_DIR) / "tdfast"
            if os.access(config.CACHE_DIR, os.W_OK) or not os.path.exists(config.CACHE_DIR):
                return
        yield self._beside_source
        yield Path(AppDirs(appname="tdfast", appauthor=False).user_cache_dir)

    def find(self, signature: Any) -> bytes | None:
        """The loop's code, if it is to be had without compiling."""
        if signature in self.handed or not self.sources:
            return self.handed.get(signature)
        paths = [folder / self._name(signature, target.own_target()) for folder in self._folders()]
        if target.shipped_target():
            paths.insert(0, target.SHIPPED / self._name(signature, target.shipped_target()))
        return next(filter(None, map(read_checked, paths)), None)

    def keep(self, signature: Any, content: bytes) -> None:
        """Store it in the first directory that allows it."""
        for folder in self._folders() if self.sources else ():
            if write_checked(folder / self._name(signature, target.own_target()), content):
                break
        else:
            return
        # The other directories may serve other installs too.
        for path in folder.glob(self._stem + "*") if folder == self._beside_source else ():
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
