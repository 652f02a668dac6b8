"""One thread's buffers, cut from a single allocation.

In compiled code a `Scratch` is one address and four sizes, and each buffer is made where it is named. A tuple of
arrays would put a hundred words into every call, and seconds into compiling them.
"""

import functools
from typing import Any, Protocol

from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model

from kernels_jit.compiler import helper
from kernels_jit.fft import transform_size
from kernels_jit.lags import FFT_CROSSOVER
from kernels_jit.records import PADDING, Floats
from kernels_jit.simd import instruction

LEAST_FREQUENCIES = 128  # room for the grid on which the automatic rule integrates


class Scratch(Protocol):
    """Each buffer starts on a cache line and has `PADDING` spare values at least."""

    series: Floats
    cleaned: Floats
    differences: Floats
    spare: Floats
    products: Floats
    weights: Floats
    terms: Floats
    keys: Floats
    curve: Floats
    reference: Floats
    worst: Floats
    least: Floats
    level: Floats
    fft: Floats


_BUFFERS = list(Scratch.__annotations__)
_SIZES = ["times"] * 4 + ["lags"] * 3 + ["frequencies"] * 6 + ["rest"]
_ARRAY = types.Array(types.float64, 1, "C")


class _ScratchType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Scratch")


_SCRATCH = _ScratchType()


@register_model(_ScratchType)
class _ScratchModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        sizes = [(name, types.intp) for name in dict.fromkeys(_SIZES)]
        super().__init__(manager, numba_type, [("start", types.CPointer(types.float64)), *sizes])


@infer_getattr
class _Buffers(AttributeTemplate):
    key = _ScratchType

    def generic_resolve(self, scratch: Any, name: str) -> Any:
        return _ARRAY if name in _BUFFERS else None


@lower_getattr_generic(_ScratchType)
def _emit_buffer(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    scratch = cgutils.create_struct_proxy(kind)(context, builder, value)
    start, place = scratch.start, _BUFFERS.index(name)
    for size in dict.fromkeys(_SIZES[:place]):
        span = getattr(scratch, size)
        start = builder.gep(start, [builder.mul(span, span.type(_SIZES[:place].count(size)))])
    array, item = context.make_array(_ARRAY)(context, builder), context.get_constant(types.intp, 8)
    context.populate_array(
        array, data=start, shape=[getattr(scratch, _SIZES[place])], strides=[item], itemsize=item, meminfo=None
    )
    return array._getvalue()


@instruction
def _scratch(typing: Any, memory: Any, times: Any, lags: Any, frequencies: Any, rest: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scratch = cgutils.create_struct_proxy(_SCRATCH)(context, builder)
        scratch.start = context.make_array(memory)(context, builder, args[0]).data
        scratch.times, scratch.lags, scratch.frequencies, scratch.rest = args[1:]
        return scratch._getvalue()

    return _SCRATCH(memory, *[types.intp] * 4), emit


def _span(count: int) -> int:
    return (count + 3 * PADDING) // 8 * 8


_compiled_span = helper(_span)


@functools.lru_cache(maxsize=64)
def scratch_size(length: int, lags: int, frequencies: int) -> int:
    """How many doubles `carve` needs."""
    fft_size = transform_size(lags) if lags > FFT_CROSSOVER else 0
    return 8 + 4 * _span(length) + 3 * _span(lags) + 6 * _span(max(frequencies, LEAST_FREQUENCIES)) + 9 * fft_size


@helper
def carve(memory: Floats, length: int, lags: int, frequencies: int) -> Scratch:
    """Cut `memory` into buffers; what is left serves the FFT."""
    n, k, f = _compiled_span(length), _compiled_span(lags), _compiled_span(max(frequencies, LEAST_FREQUENCIES))
    aligned = memory[(-int(memory.ctypes.data) // 8) % 8 :]
    scratch: Scratch = _scratch(aligned, n, k, f, len(aligned) - 4 * n - 3 * k - 6 * f)
    return scratch
