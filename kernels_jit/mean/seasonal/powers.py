"""The residuals' periodogram as the seasons read it: the power at a frequency, and the background around it."""

import math

from kernels_jit.primitives.periodogram import LEAST_ORDINATES, LONGEST, Periodogram, colour, take_periodogram, view_at
from kernels_jit.primitives.series import fill, seal
from kernels_jit.records import TINY, Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import rough_logarithm
from kernels_jit.runtime.simd import LANES, lane_numbers, load, minimum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, part, shared

GROUP = 16  # ordinates that share a background
COMB_CYCLES = 14  # with fewer, the lines of a season are too close to show a background between them
LONGEST_COMB = 55  # the weeks of a year, and a margin
_OVER_GEOMETRIC = 1.78  # an exponential variable's mean over its geometric mean
_CLIPPED_MEAN = 0.95  # what is left of that mean when it is clipped at three times itself
_TAPER_GAIN = math.sqrt(15 / 8)  # keeps the power under the taper 1 - u^2


class PeriodWork(Workspace):
    """`backgrounds` has one value for each group of ordinates, or 0 until it is needed."""

    backgrounds: Floats = buffer()
    tapered: Floats = shared()
    increments: Floats = buffer()
    products: Floats = buffer()
    periodogram: Periodogram = part(Periodogram)

    def __init__(self, length: int, scratch: Floats) -> None:
        groups = min(length, LONGEST) // GROUP + 32
        super().__init__(
            backgrounds=groups,
            tapered=scratch,
            increments=min(length, COMB_CYCLES * LONGEST_COMB),
            products=LONGEST_COMB,
            periodogram=Periodogram(length),
        )


@helper
def background_at(view: Record, ordinate: int, work: PeriodWork) -> float:
    """The mean power nearby, with lines clipped."""
    group = (view.start + ordinate) // GROUP
    if work.backgrounds[group] == 0:
        start = min(max(ordinate // GROUP * GROUP - GROUP // 2, 0), view.size - LEAST_ORDINATES)
        power = work.periodogram.power[view.start + start :]
        sums = splat(0.0)
        for j in range(0, LEAST_ORDINATES, LANES):
            sums += rough_logarithm(load(power, j) + TINY)
        level = _OVER_GEOMETRIC * math.exp(total(sums) / LEAST_ORDINATES)
        sums = splat(0.0)
        for j in range(0, LEAST_ORDINATES, LANES):
            sums += minimum(load(power, j), 3 * level)
        level = total(sums) / LEAST_ORDINATES / _CLIPPED_MEAN
        work.backgrounds[group] = max(level, TINY)
    return float(work.backgrounds[group])


@helper
def ordinate_at(frequency: float, view: Record, work: PeriodWork) -> tuple[int, float]:
    """The one below a frequency, and the larger power on either side."""
    j = min(max(int(frequency * (2 * view.size * view.width) - 0.5), 0), view.size - 1)
    return j, max(work.periodogram.power[view.start + j], work.periodogram.power[view.start + j + 1])


@helper
def strength_at(frequency: float, work: PeriodWork) -> tuple[float, float]:
    """The power at a frequency over its background, and that background."""
    view = view_at(work.periodogram, frequency)
    j, power = ordinate_at(frequency, view, work)
    background = background_at(view, j, work)
    return power / background, background


@helper
def power_at(frequency: float, work: PeriodWork) -> float:
    """The power as the series' 2 pi f."""
    view = view_at(work.periodogram, frequency)
    return ordinate_at(frequency, view, work)[1] * colour(view, frequency)


@helper
def level_at(frequency: float, work: PeriodWork) -> float:
    """The background as the series' 2 pi f."""
    return strength_at(frequency, work)[1] * colour(view_at(work.periodogram, frequency), frequency)


@helper
def look_at(residuals: Floats, count: int, tapered: bool, work: PeriodWork) -> None:
    """Take a new periodogram. A taper keeps slow lines from burying one another."""
    if tapered:
        for t in range(0, count, LANES):
            u = (lane_numbers() + (t - (count - 1) / 2)) * (2 / count)
            store(work.tapered, t, load(residuals, t) * (1.0 - u * u) * _TAPER_GAIN)
    seal(work.tapered, count)
    take_periodogram(work.tapered if tapered else residuals, count, work.periodogram)
    view = work.periodogram.views[1]
    fill(work.backgrounds, (view.start + view.size) // GROUP + 1, 0.0)
