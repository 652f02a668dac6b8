"""Time-major input, turned into rows a tile at a time."""

from kernels_jit.records import Floats, Singles
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import WIDTH, prefetch
from kernels_jit.runtime.tiles import transpose_tile

_TIMES_AHEAD = 24  # rows of a time-major array lie too far apart for the hardware to prefetch


@helper
def gather(columns: Floats | Singles, first: int, distant: bool, out: Floats) -> None:
    """Write columns[:, first + i] to out[i]. They are `distant` unless they have been fetched to the cache."""
    length, stride = columns.shape
    count = len(out)
    whole_times, whole_series = length - length % WIDTH, count - count % WIDTH
    for t in range(0, whole_times, WIDTH):
        for i in range(0, whole_series, WIDTH):
            if distant:
                for row in range(t + _TIMES_AHEAD, t + _TIMES_AHEAD + WIDTH):
                    prefetch(int(columns.ctypes.data) + columns.itemsize * (row * stride + first + i + WIDTH - 1))
            transpose_tile(columns, t * stride + first + i, stride, out, i * length + t, length)
    for t in range(0 if whole_series < count else whole_times, length):
        for i in range(whole_series if t < whole_times else 0, count):
            out[i, t] = columns[t, first + i]


@loop
def gather_columns(columns: Floats, first: int, out: Floats) -> None:
    """`gather`, from double precision."""
    gather(columns, first, True, out)


@loop
def gather_single_columns(columns: Singles, first: int, out: Floats) -> None:
    """The same from single precision."""
    gather(columns, first, True, out)
