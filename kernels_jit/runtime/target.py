"""What machine code depends on: the package's sources, the libraries' versions and the CPU.

A wheel may ship loops that were compiled for any x86-64 CPU with AVX2. They are used if all of that matches.
"""

import functools
import sys
from pathlib import Path

import llvmlite
import numba
from llvmlite import binding
from numba import config

from kernels_jit.runtime.sources import digest, sources_digest

GENERIC_CPU = "x86-64-v3"
GENERIC_FEATURES = "+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+xsave"
SHIPPED = Path(__file__).parents[1] / "compiled"
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "DEBUGINFO_DEFAULT")


def _target_digest(cpu: str, features: str, width: int) -> str:
    versions = (numba.__version__, llvmlite.__version__, sys.version_info[:2], getattr(sys, "abiflags", ""))
    settings = [repr(getattr(config, name, None)) for name in _SETTINGS]
    return digest(repr((versions, binding.get_process_triple(), cpu, features, width, settings)).encode())


@functools.cache
def cpu_features() -> str:
    """Those that Numba compiles for, such as "+avx2,+fma"."""
    if config.CPU_FEATURES is not None:
        return str(config.CPU_FEATURES)
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def runs_generic_code() -> bool:
    """Whether this CPU has all that the generic one has."""
    return set(GENERIC_FEATURES.split(",")) <= set(cpu_features().split(","))


def _width_for(features: str) -> int:
    listed = features.split(",")
    return 8 if "+avx512f" in listed else 4 if "+avx" in listed else 2


@functools.cache
def shipped_target() -> str:
    """The digest of the shipped loops' target, or "" if there are none that fit or the user has named a CPU."""
    if not SHIPPED.is_dir() or config.CPU_NAME or not runs_generic_code():
        return ""
    generic = _target_digest(GENERIC_CPU, GENERIC_FEATURES, _width_for(GENERIC_FEATURES))
    return generic if any(SHIPPED.glob(f"*-{sources_digest()}-{generic}-*")) else ""


def register_width() -> int:
    """Doubles in a register. All loops of a process must agree on it, as it decides the layout of their buffers."""
    return _width_for(GENERIC_FEATURES if shipped_target() else cpu_features())


@functools.cache
def own_target() -> str:
    """The digest of the target that this process compiles for."""
    return _target_digest(config.CPU_NAME or binding.get_host_cpu_name(), cpu_features(), register_width())
