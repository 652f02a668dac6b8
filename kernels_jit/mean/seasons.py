"""Fitting a season of known period: by its means at each phase if that is whole, and otherwise by its harmonics.

Either may drift in proportion to time. Each call fits what is still in the residuals, so calls refine one another.
"""

import math

from kernels_jit.mean.records import MAX_SEASONS
from kernels_jit.primitives.series import seal
from kernels_jit.records import Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, record

MAX_HARMONICS = 62
_DRIFT_PENALTY = 3.0  # for each coefficient
_LEAST_ROW = 48  # short periods are folded several at a time, to fill the vectors

# `whole` is the period if the season is fitted by phases. Otherwise bit h of `harmonics` is set if h is fitted, and
# `highest` is the last. `noise` is 2 pi f around its strongest line, and `power` the squares that it has removed.
SEASON = layout(whole="whole harmonics highest", real="period frequency noise power", flags="drifts")


class SeasonWork(Workspace):
    """`levels` and `slopes` are by phase. `waves` holds the four coefficients of each harmonic."""

    state: Record = record(layout(whole="count"))
    seasons: Records = buffer(SEASON)
    levels: Floats = buffer()
    slopes: Floats = buffer()
    waves: Floats = buffer()

    def __init__(self, length: int) -> None:
        row = length // 2 + 2 * _LEAST_ROW
        super().__init__(seasons=MAX_SEASONS, levels=row, slopes=row, waves=4)


@helper
def project_wave(values: Floats, count: int, frequency: float, out: Floats) -> None:
    """Write the sums of a sealed series times cos, sin, u cos and u sin, with u from -1 to 1 and phase 0 at u = 0."""
    times, step = lane_numbers() - (count - 1) / 2, 2 * math.cos(2 * math.pi * frequency * LANES)
    turns, earlier, u = times * (2 * frequency), (times - LANES) * (2 * frequency), times * (2 / count)
    cos, sin, cos_before, sin_before = sin_pi(turns + 0.5), sin_pi(turns), sin_pi(earlier + 0.5), sin_pi(earlier)
    a = b = c = d = splat(0.0)
    for t in range(0, count, LANES):
        value = load(values, t)
        moment = value * u
        a, b, c, d = a + value * cos, b + value * sin, c + moment * cos, d + moment * sin
        cos, cos_before, sin, sin_before = cos * step - cos_before, cos, sin * step - sin_before, sin
        u += 2 * LANES / count
    out[0], out[1], out[2], out[3] = total(a), total(b), total(c), total(d)


@helper
def subtract_wave(residuals: Floats, count: int, frequency: float, a: float, b: float, c: float, d: float) -> None:
    """Subtract (a + c u) cos + (b + d u) sin."""
    times, step = lane_numbers() - (count - 1) / 2, 2 * math.cos(2 * math.pi * frequency * LANES)
    turns, earlier, u = times * (2 * frequency), (times - LANES) * (2 * frequency), times * (2 / count)
    cos, sin, cos_before, sin_before = sin_pi(turns + 0.5), sin_pi(turns), sin_pi(earlier + 0.5), sin_pi(earlier)
    steady, steady_before = cos * a + sin * b, cos_before * a + sin_before * b
    drift, drift_before = cos * c + sin * d, cos_before * c + sin_before * d
    for t in range(0, count, LANES):
        store(residuals, t, load(residuals, t) - steady - drift * u)
        steady, steady_before, drift, drift_before = (
            steady * step - steady_before,
            steady,
            drift * step - drift_before,
            drift,
        )
        u += 2 * LANES / count
    seal(residuals, count)


@helper
def _fit_harmonics(residuals: Floats, count: int, season: Record, may_drift: bool, sums: Floats) -> float:
    removed, drift, coefficients = 0.0, 0.0, 0
    for h in range(1, season.highest + 1):
        if season.harmonics >> h & 1:
            project_wave(residuals, count, h * season.frequency, sums)
            steady, moving = 2 / count, 6 / count if season.drifts else 0.0
            a, b, c, d = sums[0], sums[1], sums[2], sums[3]
            subtract_wave(residuals, count, h * season.frequency, a * steady, b * steady, c * moving, d * moving)
            removed += (a * a + b * b) * steady + (c * c + d * d) * moving
            drift, coefficients = drift + (c * c + d * d) * 6 / count, coefficients + 2
    if may_drift and not season.drifts and drift > (_DRIFT_PENALTY * coefficients + 8) * season.noise:
        season.drifts, removed = True, removed + drift
    return removed


@helper
def _fit_phases(residuals: Floats, count: int, season: Record, may_drift: bool, work: SeasonWork) -> float:
    period, levels, slopes = season.whole, work.levels, work.slopes
    row, middle, squares = period * ((_LEAST_ROW - 1) // period + 1), (count - 1) / 2, splat(0.0)
    for j in range(0, row, LANES):
        sums = moments = splat(0.0)
        inside, times = head(splat(1.0), row - j), lane_numbers() + (j - middle)
        for t in range(j, count, row):
            value = load(residuals, t) * inside
            sums, moments, squares, times = sums + value, moments + value * times, squares + value * value, times + row
        store(levels, j, sums)
        store(slopes, j, moments)
    for j in range(row - 1, period - 1, -1):
        levels[j - period] += levels[j]
        slopes[j - period] += slopes[j]
    steady = drift = mean_level = mean_slope = 0.0
    cycles, longer = count // period, count % period
    for phase in range(period):
        size = cycles + (phase < longer)
        centre, spread = phase + period * (size - 1) / 2 - middle, period * period * size * (size * size - 1.0) / 12
        level, slope = levels[phase] / size, (slopes[phase] - centre * levels[phase]) / spread
        steady, drift = steady + level * level * size, drift + slope * slope * spread
        levels[phase], slopes[phase], mean_level, mean_slope = level, slope, mean_level + level, mean_slope + slope
    mean_level, mean_slope = mean_level / period, mean_slope / period
    variance = (total(squares) - steady - drift) / max(count - 2 * period, 1)
    steady -= mean_level * mean_level * count
    drift -= mean_slope * mean_slope * float(count) ** 3 / 12  # what the phases share is trend
    season.drifts |= may_drift and cycles >= 4 and drift > (_DRIFT_PENALTY * period + 8) * variance
    for phase in range(period):
        slopes[phase] = slopes[phase] - mean_slope if season.drifts else 0.0
        levels[phase] -= mean_level + slopes[phase] * (phase + period * (cycles - (phase >= longer)) / 2 - middle)
    for j in range(period, row):
        levels[j], slopes[j] = levels[j - period], slopes[j - period]
    for j in range(0, row, LANES):
        growth = head(load(slopes, j), row - j)
        wave = head(load(levels, j), row - j) + growth * (lane_numbers() + (j - middle))
        for t in range(j, count, row):
            store(residuals, t, load(residuals, t) - wave)
            wave += growth * row
    seal(residuals, count)
    return float(steady + drift if season.drifts else steady)


@helper
def refit_season(residuals: Floats, count: int, season: Record, may_drift: bool, work: SeasonWork) -> float:
    """Subtract what the residuals still hold of a season, and return the deviance that this gains."""
    if season.whole:
        removed = _fit_phases(residuals, count, season, may_drift, work)
    else:
        removed = _fit_harmonics(residuals, count, season, may_drift, work.waves)
    season.power = max(season.power, removed)
    return float(removed / season.noise)
