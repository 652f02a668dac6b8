"""A seasonal pattern that wanders, and so has side bands around each of its harmonics in the periodogram.

They are lowered to the background and not to zero, so that the noise model finds neither a resonance nor a notch.
"""

import math

from kernels_jit.mean.model.residuals import level_residuals
from kernels_jit.mean.model.state import Model
from kernels_jit.mean.seasonal.periods import TREND_CYCLES
from kernels_jit.mean.seasonal.powers import PeriodWork, level_at, look_at, power_at
from kernels_jit.mean.seasonal.seasons import account, project_wave, refit_season, subtract_wave
from kernels_jit.primitives.periodogram import LONGEST
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper, separate

_RAISED = 7.0  # times its background: noise has one such ordinate in a thousand
_SPACING = 1.5  # ordinates from one wave to the next; one that drifts covers a little more
_FURTHEST = 24  # waves on each side of a harmonic; what wanders faster is noise
_LEAKY = 0.5  # the share of a wave's deviance that the ends may explain
_MOST_PASSES = 4
_NOTICED = 5.0  # deviance, below which a refit need not be followed by one of the background
_HIGHEST = 6  # harmonic: the side bands of higher ones are too faint to matter
_REACH = 0.45  # of the way to the next harmonic, so that side bands never meet


@helper
def _lower_wave(residuals: Floats, count: int, frequency: float, level: float, model: Model) -> float:
    """Leave of a drifting wave what noise of this `level` would have. Returns the deviance gained.

    A series that ends far from its mean, as with a transient, leaks into every wave. That is left to the search.
    """
    sums = model.wave
    project_wave(residuals, count, frequency, sums)
    a = sums[0]
    b = sums[1]
    c = sums[2]
    d = sums[3]
    deviance = max(((a * a + b * b) * 2 + (c * c + d * d) * 6) / (count * level), 4.0)
    leak = 2 * (residuals[0] ** 2 + residuals[count - 1] ** 2) / (count * level * math.sin(math.pi * frequency) ** 2)
    if leak > _LEAKY * deviance:
        return 0.0
    model.state.waves += 1
    share = (1 - math.sqrt(4 / deviance)) * 2 / count
    subtract_wave(residuals, count, frequency, a * share, b * share, 3 * c * share, 3 * d * share)
    return float(deviance - 4)


@helper
def lower_side_bands(residuals: Floats, count: int, season: Record, model: Model, work: PeriodWork) -> float:
    """One pass over those of a season that the residuals' periodogram shows. Returns the deviance gained."""
    gain = 0.0
    reach = min(int(_REACH * count * season.frequency / _SPACING), _FURTHEST)
    for h in range(1, min(season.highest, _HIGHEST) + 1):
        middle = h * season.frequency
        before = gain
        # The side bands lift their own background, so it is also read halfway to the neighbouring harmonics.
        below = middle - season.frequency / 2
        above = min(middle + season.frequency / 2, 0.5)
        level = min(math.sqrt(level_at(below, work) * level_at(above, work)), level_at(min(middle, 0.5), work))
        for side in range(-1, 2, 2):
            quiet = 0
            for j in range(1, reach + 1):
                frequency = middle + side * j * _SPACING / count
                if quiet == 2 or not TREND_CYCLES < frequency * count < count / 2 - 1:
                    break
                quiet += 1
                if power_at(frequency, work) > _RAISED * level:
                    gain += _lower_wave(residuals, count, frequency, level, model)
                    quiet = 0
        if gain > before and middle * count < count / 2 - 1:
            gain += _lower_wave(residuals, count, middle, level, model)
    return gain


@helper
def _retry_steady_drift(residuals: Floats, count: int, season: Record, model: Model, work: PeriodWork) -> float:
    """A tall line leaks into the background that its drift was judged against. Returns the deviance gained.

    What is left of it still lifts the background nearby, so that is also read beyond the last harmonic.
    """
    if season.whole or season.drifts:
        return 0.0
    beyond = (season.highest + 1.5) * season.frequency
    level = min(level_at(min(season.frequency, 0.5), work), level_at(min(beyond, 0.5), work))
    if 2 * level > season.noise:
        return 0.0
    season.noise = level
    gain = refit_season(residuals, count, season, True, model)
    if season.drifts:
        return refit_season(residuals, count, season, True, model)
    return gain if gain > _NOTICED else 0.0


@separate()
def follow_drift(model: Model, work: PeriodWork) -> bool:
    """Move what wanders of the seasons to their curve, and return whether anything did. The periodogram follows."""
    residuals = model.residuals
    count = model.state.count
    if count <= LONGEST and model.state.seasons:
        for turn in range(_MOST_PASSES):
            gain = 0.0
            account(residuals, count, 1.0, model)
            for i in range(model.state.seasons):
                season = model.seasons[i]
                steady = _retry_steady_drift(residuals, count, season, model, work)
                gain += steady if steady else lower_side_bands(residuals, count, season, model, work)
            account(residuals, count, -1.0, model)
            if gain == 0:
                return turn > 0
            level_residuals(False, model)
            look_at(residuals, count, False, work)
    return bool(count <= LONGEST and model.state.seasons > 0)
