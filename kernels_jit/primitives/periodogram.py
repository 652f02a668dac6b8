"""The periodogram of a series, after a first-order filter that keeps a slow mean or persistent noise from leaking.

One transform takes up to `LONGEST` values. A longer series gets two views: the average over its stretches, which is
fine in time, and that of its block sums, which reaches the lowest frequencies.
"""

import math

from kernels_jit.primitives.fft import Fourier, size_for, transform, transform_size
from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.series import seal
from kernels_jit.records import PADDING, Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, store
from kernels_jit.runtime.workspace import Workspace, buffer, part

LONGEST = 1 << 15
LEAST_ORDINATES = 32

# Ordinate j < `size` is power[start + j], at frequency (j + 1/2) * spacing. It comes from sums of `width` values,
# filtered with `phi`, in stretches of `span` times.
VIEW = layout(whole="start size width span", real="spacing phi")


class Periodogram(Workspace):
    """For series of up to `length` values. `views[1]` equals `views[0]` unless the series is long."""

    views: Records = buffer(VIEW)
    power: Floats = buffer()
    scrambled: Floats = buffer()
    products: Floats = buffer()
    block_sums: Floats = buffer()
    fourier: Fourier = part(Fourier)

    def __init__(self, length: int) -> None:
        size = transform_size(max(min(length, LONGEST) // 2, LEAST_ORDINATES))
        long = length > LONGEST
        super().__init__(
            views=2,
            power=(size + PADDING) * (1 + long),
            scrambled=size,
            products=2,
            block_sums=LONGEST * long,
            fourier=Fourier(size, 1, 4),
        )


@helper
def _take_view(values: Floats, count: int, width: int, start: int, work: Periodogram, view: Record) -> None:
    """Half of each stretch rides in the imaginary part, and a twist moves the frequencies off the ends."""
    direct_products(values, count, 2, work.products, 0)
    phi = work.products[1] / work.products[0] if work.products[0] > 0 else 0.0
    stretches = (count - 2) // LONGEST + 1
    span = (count - 1) // stretches
    ordinates = LEAST_ORDINATES
    while 2 * ordinates < span:
        ordinates *= 2
    size = size_for(ordinates)  # wider vectors pad a short series more, which must not move its ordinates
    data = work.fourier.data
    scrambled = work.scrambled
    unit = 1 / (span * stretches)
    for first in range(0, span * stretches, span):
        for j in range(0, size, LANES):
            early = late = splat(0.0)
            if j < min(span, ordinates):
                early = head(load(values, first + j + 1) - load(values, first + j) * phi, span - j)
            if j + ordinates < span:
                t = first + j + ordinates
                late = head(load(values, t + 1) - load(values, t) * phi, span - j - ordinates)
            cos = load(work.fourier.cosines, 2 * ordinates + j)
            sin = load(work.fourier.sines, 2 * ordinates + j)
            store(data, j, early * cos - late * sin)
            store(data, size + j, 0.0 - early * sin - late * cos)
        transform(data, size, work.fourier)
        for j in range(0, size, LANES):
            real, imaginary = load(data, j), load(data, size + j)
            store(
                scrambled,
                j,
                (real * real + imaginary * imaginary) * unit + (load(scrambled, j) if first else splat(0.0)),
            )
    power = work.power[start:]
    places = work.fourier.places[size:]
    stride = size // ordinates
    for k in range(ordinates // 2):  # the odd ordinates are mirrored past frequency 1/2
        power[2 * k] = scrambled[places[k * stride]]
        power[2 * k + 1] = scrambled[places[size - (k + 1) * stride]]
    seal(power, ordinates)
    view.start = start
    view.size = ordinates
    view.width = width
    view.span = span * width
    view.spacing = 1 / (2 * ordinates * width)
    view.phi = phi


@helper
def take_periodogram(values: Floats, count: int, work: Periodogram) -> None:
    """Write both views of a centred, sealed series."""
    _take_view(values, count, 1, 0, work, work.views[0])
    work.views[1] = work.views[0]
    if count > LONGEST:
        width = (count - 1) // LONGEST + 1
        for block in range(count // width):
            total = 0.0
            for t in range(block * width, (block + 1) * width):
                total += values[t]
            work.block_sums[block] = total
        seal(work.block_sums, count // width)
        _take_view(work.block_sums, count // width, width, LONGEST // 2 + PADDING, work, work.views[1])


@helper
def view_at(work: Periodogram, frequency: float) -> Record:
    """The view that resolves a frequency best."""
    return work.views[1 if 4 * frequency * work.views[1].width < 1 else 0]


@helper
def colour(view: Record, frequency: float) -> float:
    """What turns a view's power into the series' 2 pi f."""
    sine = math.sin(math.pi * frequency * view.width)
    return float(1 / (view.width * ((1 - view.phi) ** 2 + 4 * view.phi * sine * sine)))
