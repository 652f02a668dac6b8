"""Compiled loops on plain arrays. Private: the supported interface is `tdfast`."""

from kernels_jit.runtime import sources as _sources  # noqa: F401  # the code is hashed before any of it is imported
