"""Several loops compiled at once, in processes of their own, as Numba compiles in Python under one lock.

The processes take jobs from a list in a temporary directory, and leave the code there. Whatever they fail to deliver
is compiled as usual when it is called.
"""

import contextlib
import importlib
import multiprocessing
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from kernels_jit.runtime.building import announce_compiling
from kernels_jit.runtime.cache import packed, read_checked, write_checked
from kernels_jit.runtime.sources import sources_digest

Job = tuple[Any, Any]  # a loop and the types of its arguments

_MOST_PROCESSES = 4  # each takes some 300 MB, and more would only wait for the longest job
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"


def _may_start_processes() -> bool:
    """Not from a program that only embeds Python, nor from one of a pool's workers, which all start together."""
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)
    return is_python and multiprocessing.parent_process() is None


def serve(directory: str) -> None:
    """Compile the jobs that no other process has claimed, while the caller lives."""
    folder, caller = Path(directory), os.getppid()
    sources, jobs = pickle.loads((folder / "jobs").read_bytes())
    for number, (module, name, signature) in enumerate(jobs):
        try:
            (folder / str(number)).mkdir(0o700)
        except FileExistsError:
            continue
        if os.getppid() != caller:
            break
        loop = getattr(importlib.import_module(module), name)
        if sources_digest() != sources:  # the caller has another version in memory
            break
        write_checked(folder / str(number) / "code", packed(loop.compile_only(signature)))
    os._exit(0)  # freeing the compiler's millions of objects would take a second


def _run(folder: Path, count: int) -> None:
    command = [sys.executable, "-c", _START, str(folder), *sys.path]
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    processes = []
    try:
        for _ in range(count):
            processes.append(subprocess.Popen(command, **quiet))
        for process in processes:
            process.wait()
    finally:
        for process in processes:
            process.kill()
            process.wait()


def compile_side_by_side(jobs: list[Job], workers: int) -> None:
    """Hand each loop its code, if several processes can share the work. The longest jobs should come first."""
    count = min(workers, len(jobs), _MOST_PROCESSES)
    if count < 2 or not (_may_start_processes() and sources_digest()):
        return
    announce_compiling()
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(prefix="tdfast-") as directory:
        folder = Path(directory)
        listed = [(loop.py_func.__module__, loop.py_func.__name__, signature) for loop, signature in jobs]
        (folder / "jobs").write_bytes(pickle.dumps((sources_digest(), listed)))
        _run(folder, count)
        for number, (loop, signature) in enumerate(jobs):
            if (content := read_checked(folder / str(number) / "code")) is not None:
                loop.accept(signature, content)
