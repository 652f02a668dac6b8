"""Fitting a season of known period: by its means at each phase if that is whole, and otherwise by its harmonics.

Either may drift in proportion to time. Each call fits what is still in the residuals, so calls refine one another.
"""

import math

from kernels_jit.mean.model.residuals import level_residuals
from kernels_jit.mean.model.state import Model
from kernels_jit.primitives.series import seal
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, bit_count, head, lane_numbers, load, splat, store, total

MAX_HARMONICS = 62  # as many as fit the bits of a word
_DRIFT_PENALTY = 3.0  # for each coefficient: between the AIC's and the BIC's
_DRIFT_SURCHARGE = 8.0  # for any drift at all
_COEFFICIENT_PENALTY = 1.5
_LEAST_ROW = 48  # short periods are folded several at a time, to fill the vectors


@helper
def _drift_penalty(coefficients: int) -> float:
    return _DRIFT_PENALTY * coefficients + _DRIFT_SURCHARGE


@helper
def penalty_of_seasons(model: Model) -> float:
    """A period costs what an event's time does, and each coefficient a little more than it gains by chance."""
    penalty = model.state.seasons * model.state.penalty + 4 * model.state.waves * _COEFFICIENT_PENALTY
    for i in range(model.state.seasons):
        season = model.seasons[i]
        coefficients = season.whole - 1 if season.whole else 2 * bit_count(season.harmonics)
        penalty += coefficients * _COEFFICIENT_PENALTY + season.drifts * _drift_penalty(coefficients)
    return float(penalty)


@helper
def project_wave(values: Floats, count: int, frequency: float, out: Floats) -> None:
    """Write the sums of a sealed series times cos, sin, u cos and u sin, with u from -1 to 1 and phase 0 at u = 0."""
    times = lane_numbers() - (count - 1) / 2
    step = 2 * math.cos(2 * math.pi * frequency * LANES)
    turns = times * (2 * frequency)
    earlier = (times - LANES) * (2 * frequency)
    u = times * (2 / count)
    cos = sin_pi(turns + 0.5)
    sin = sin_pi(turns)
    cos_before = sin_pi(earlier + 0.5)
    sin_before = sin_pi(earlier)
    a = b = c = d = splat(0.0)
    for t in range(0, count, LANES):
        value = load(values, t)
        moment = value * u
        a += value * cos
        b += value * sin
        c += moment * cos
        d += moment * sin
        cos, cos_before, sin, sin_before = cos * step - cos_before, cos, sin * step - sin_before, sin
        u += 2 * LANES / count
    out[0] = total(a)
    out[1] = total(b)
    out[2] = total(c)
    out[3] = total(d)


@helper
def subtract_wave(residuals: Floats, count: int, frequency: float, a: float, b: float, c: float, d: float) -> None:
    """Subtract (a + c u) cos + (b + d u) sin."""
    times = lane_numbers() - (count - 1) / 2
    step = 2 * math.cos(2 * math.pi * frequency * LANES)
    turns = times * (2 * frequency)
    earlier = (times - LANES) * (2 * frequency)
    u = times * (2 / count)
    cos = sin_pi(turns + 0.5)
    sin = sin_pi(turns)
    cos_before = sin_pi(earlier + 0.5)
    sin_before = sin_pi(earlier)
    steady = cos * a + sin * b
    steady_before = cos_before * a + sin_before * b
    drift = cos * c + sin * d
    drift_before = cos_before * c + sin_before * d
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
    removed = 0.0
    drift = 0.0
    coefficients = 0
    for h in range(1, season.highest + 1):
        if season.harmonics >> h & 1:
            project_wave(residuals, count, h * season.frequency, sums)
            steady = 2 / count
            moving = 6 / count if season.drifts else 0.0
            a = sums[0]
            b = sums[1]
            c = sums[2]
            d = sums[3]
            subtract_wave(residuals, count, h * season.frequency, a * steady, b * steady, c * moving, d * moving)
            removed += (a * a + b * b) * steady + (c * c + d * d) * moving
            drift += (c * c + d * d) * 6 / count
            coefficients += 2
    if may_drift and not season.drifts and drift > _drift_penalty(coefficients) * season.noise:
        season.drifts = True
        removed += drift
    return removed


@helper
def _fit_phases(residuals: Floats, count: int, season: Record, may_drift: bool, model: Model) -> float:
    period = season.whole
    levels = model.curve
    slopes = model.spare
    row = period * ((_LEAST_ROW - 1) // period + 1)
    middle = (count - 1) / 2
    squares = splat(0.0)
    for j in range(0, row, LANES):
        sums = moments = splat(0.0)
        inside = head(splat(1.0), row - j)
        times = lane_numbers() + (j - middle)
        for t in range(j, count, row):
            value = load(residuals, t) * inside
            sums += value
            moments += value * times
            squares += value * value
            times += row
        store(levels, j, sums)
        store(slopes, j, moments)
    for j in range(row - 1, period - 1, -1):
        levels[j - period] += levels[j]
        slopes[j - period] += slopes[j]
    steady = drift = mean_level = mean_slope = 0.0
    cycles = count // period
    longer = count % period
    for phase in range(period):
        size = cycles + (phase < longer)
        middle_time = phase + period * (size - 1) / 2 - middle
        spread = period * period * size * (size * size - 1.0) / 12
        level = levels[phase] / size
        slope = (slopes[phase] - middle_time * levels[phase]) / spread
        steady += level * level * size
        drift += slope * slope * spread
        levels[phase] = level
        slopes[phase] = slope
        mean_level += level
        mean_slope += slope
    mean_level = mean_level / period
    mean_slope = mean_slope / period
    variance = (total(squares) - steady - drift) / max(count - 2 * period, 1)
    steady -= mean_level * mean_level * count
    drift -= mean_slope * mean_slope * float(count) ** 3 / 12  # what the phases share is trend
    season.drifts |= may_drift and cycles >= 4 and drift > _drift_penalty(period) * variance
    for phase in range(period):
        slopes[phase] = slopes[phase] - mean_slope if season.drifts else 0.0
        levels[phase] -= mean_level + slopes[phase] * (phase + period * (cycles - (phase >= longer)) / 2 - middle)
    for j in range(period, row):
        levels[j] = levels[j - period]
        slopes[j] = slopes[j - period]
    for j in range(0, row, LANES):
        growth = head(load(slopes, j), row - j)
        wave = head(load(levels, j), row - j) + growth * (lane_numbers() + (j - middle))
        for t in range(j, count, row):
            store(residuals, t, load(residuals, t) - wave)
            wave += growth * row
    seal(residuals, count)
    return float(steady + drift if season.drifts else steady)


@helper
def refit_season(residuals: Floats, count: int, season: Record, may_drift: bool, model: Model) -> float:
    """Subtract what the residuals still hold of a season, and return the deviance that this gains."""
    if season.whole:
        removed = _fit_phases(residuals, count, season, may_drift, model)
    else:
        removed = _fit_harmonics(residuals, count, season, may_drift, model.wave)
    season.power = max(season.power, removed)
    return float(removed / season.noise)


@helper
def account(residuals: Floats, count: int, sign: float, model: Model) -> None:
    """Add the residuals to the seasons' curve, or subtract them: before and after a change, this books it."""
    for t in range(0, count, LANES):
        store(model.seasonal, t, load(model.seasonal, t) + load(residuals, t) * sign)


@helper
def refit_seasons(first: int, sloping: bool, model: Model) -> float:
    """Refit the seasons from `first` on, and the line if it is `sloping`, and return the deviance gained."""
    count = model.state.count
    if first >= model.state.seasons:
        return 0.0
    gain = 0.0
    account(model.residuals, count, 1.0, model)
    for i in range(first, model.state.seasons):
        season = model.seasons[i]
        exact = season.whole > 0 and model.state.missing == 0  # else what the first sweep leaves would pass for drift
        gain += refit_season(model.residuals, count, season, season.power > 0 or exact, model)
    account(model.residuals, count, -1.0, model)
    level_residuals(sloping, model)  # part of a cycle has a mean, which is not the series' level
    return gain
