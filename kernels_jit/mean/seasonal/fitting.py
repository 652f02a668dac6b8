"""The moves that change the seasons. Each leaves the residuals up to date, and is judged by the search."""

import math

from kernels_jit.mean.background.smooth import set_shape
from kernels_jit.mean.model.cosines import add_cosines
from kernels_jit.mean.model.gaps import bridge_gaps
from kernels_jit.mean.model.state import LEAD, Model
from kernels_jit.mean.records import MAX_SEASONS
from kernels_jit.mean.seasonal.drift import follow_drift
from kernels_jit.mean.seasonal.periods import (
    LEAST_CYCLES,
    LEAST_LENGTH,
    add_line,
    add_season,
    find_season,
    may_be_steps,
)
from kernels_jit.mean.seasonal.powers import PeriodWork, look_at
from kernels_jit.mean.seasonal.seasons import refit_seasons
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import copy, dot, fill, seal
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import LANES, load, store

SLOWEST = 5  # cosines that no season can be mistaken for
_MOST_FOUND = 3  # seasons: a day, a week and a year
_HUMP = 5.0  # times the power on either side
_SKIRT = 4  # cosines below a line that it leaks into; the slower ones would leak into it
_SURE_PERIOD = 32  # no trend can blur a whole period up to this
_MOST_SWEEPS = 8
_SETTLED = 10.0  # deviance that is not worth another sweep
_SHARED = 0.1  # of a cosine at a season's frequency: a trend that has so much holds part of the season


@helper
def may_find_more(model: Model) -> bool:
    """Whether another season is to be looked for."""
    most = MAX_SEASONS if model.plan.keep_seasons else _MOST_FOUND
    return bool(model.plan.find_periods and model.state.count >= LEAST_LENGTH and model.state.seasons < most)


@helper
def _fit_new_season(model: Model) -> None:
    """Sweep until its harmonics, which overlap a little, the line and the gaps agree."""
    place = model.state.seasons - 1
    if place == 0:
        fill(model.seasonal, model.state.count + LANES, 0.0)
    exact = model.seasons[place].whole > 0 and model.state.missing == 0
    sloping = model.state.line and model.state.events == 0  # else the regression sees to the line
    for sweep in range(_MOST_SWEEPS):
        gain = refit_seasons(place, sloping, model)
        bridge_gaps(model.residuals, model)
        if (exact and not sloping) or (sweep > 0 and gain < _SETTLED):
            return


@separate()
def add_seasons(hollow: float, wary: bool, model: Model, periods: PeriodWork) -> None:
    """Fit the given seasons and any that show in the periodogram, which this keeps up to date.

    If it is `wary`, it leaves a first season that may be steps until the events have had their turn.
    """
    count = model.state.count
    while True:
        place = model.state.seasons
        if place < model.plan.given:
            given = model.plan.periods[place]
            add_season(given, given * (given % 1 == 0), 1, count, model, periods)
        elif may_find_more(model):
            find_season(model.residuals, count, hollow, model.tuning.period_penalty, model, periods)
            if wary and model.state.seasons == 1 and may_be_steps(model.seasons[0].period, count, periods):
                model.state.seasons = place
                model.state.deferred = True
        if model.state.seasons == place:
            break
        _fit_new_season(model)
        look_at(model.residuals, count, False, periods)


@helper
def _add_trend_from(first: int, model: Model, curve: Floats) -> None:
    """Add its cosines from an index on to a curve that starts at place LEAD."""
    coefficients = model.spare
    copy(model.state.trend[:], TERMS, coefficients)
    for index in range(first):
        coefficients[index] = 0.0
    add_cosines(coefficients, 1.0, model.state.count, curve)


@helper
def _release_trend(first: int, model: Model) -> None:
    """Give its cosines from an index on back to the residuals. The next fit of the background draws it anew."""
    _add_trend_from(first, model, model.led_residuals)
    for index in range(first, TERMS):
        model.state.trend[index] = 0.0
    set_shape(0, model)
    model.state.regimes = 0  # by the old scales the trend would now be a run of outliers


@helper
def _release_seasons(model: Model) -> None:
    for t in range(0, model.state.count, LANES):
        store(model.residuals, t, load(model.residuals, t) + load(model.seasonal, t))
    seal(model.residuals, model.state.count)
    model.state.seasons = model.state.waves = 0


@helper
def replace_seasons(period: int, model: Model, periods: PeriodWork) -> None:
    """By one of a whole period, which is fitted with the trend put back."""
    if model.state.seasons:
        _release_seasons(model)
    _release_trend(0, model)
    look_at(model.residuals, model.state.count, False, periods)
    add_season(period, period, 1, model.state.count, model, periods)
    model.seasons[0].whole = period
    _fit_new_season(model)


@helper
def _power_around(index: int, model: Model) -> float:
    """That of three cosines, with the noise's colour divided out."""
    power = 0.0
    for each in range(index - 1, min(index + 2, model.band.terms)):
        power += model.low.powers[each] * model.state.response[each]
    return power


@helper
def _highest_hump(model: Model) -> int:
    """The cosine that stands the most above those on both sides, as that of a slow season would, or 0 if none does."""
    best = _HUMP
    found = 0
    for index in range(SLOWEST + 1, model.band.terms - 1):
        sides = max(_power_around(index - 4, model), _power_around(index + 4, model), 3 * model.noise.innovation)
        if _power_around(index, model) > best * sides:
            best = _power_around(index, model) / sides
            found = index
    return found


@helper
def _has_subharmonic(k: float, index: int, model: Model) -> bool:
    """Whether a taller hump lies at half the frequency, on the shoulder of the trend."""
    half = int(k / 2 - 0.5)
    if k / 4 < LEAST_CYCLES:
        return False
    return bool(_power_around(half, model) > max(_HUMP * _power_around(half + 3, model), _power_around(index, model)))


@helper
def add_slow_season(model: Model, periods: PeriodWork) -> bool:
    """Add any that the trend or the filter has absorbed, with the trend put back. Returns whether there was a hump."""
    count = model.state.count
    before = model.state.seasons
    index = _highest_hump(model)
    if index == 0:
        return False
    powers = model.low.powers
    k = index + 1 + (powers[index + 1] - powers[index - 1]) / (powers[index - 1] + powers[index] + powers[index + 1])
    line = 2 if _has_subharmonic(k, index, model) else 0
    first = max(int(k / max(line, 1)) - _SKIRT, SLOWEST)
    copy(model.led_residuals, LEAD + count + LANES, model.curve)
    _add_trend_from(first, model, model.curve)
    look_at(model.curve[LEAD:], count, True, periods)
    add_line(model.curve[LEAD:], k / (2 * count), count, line, model, periods)
    if model.state.seasons > before:
        _release_trend(first, model)
        _fit_new_season(model)
        _release_trend(0, model)
    return True


@helper
def is_blurred(model: Model) -> bool:
    """Whether the seasons were found beside terms that may have misled that."""
    state = model.state
    for i in range(state.seasons):
        if state.events or state.missing or (state.shape and not 0 < model.seasons[i].whole <= _SURE_PERIOD):
            return True
    return False


@helper
def renew_seasons(model: Model, periods: PeriodWork) -> bool:
    """Find them afresh, now that the level no longer blurs them. Returns whether that changed much."""
    count = model.state.count
    before = dot(model.residuals, model.residuals, count)
    slowest = TERMS
    for i in range(model.state.seasons):
        slowest = min(slowest, int(2 * count * model.seasons[i].frequency))
    shared = slowest < TERMS and model.state.share[slowest] > _SHARED
    if shared:
        _release_trend(max(slowest // 2, SLOWEST), model)
    _release_seasons(model)
    look_at(model.residuals, count, False, periods)
    add_seasons(0.0, False, model, periods)
    follow_drift(model, periods)
    after = dot(model.residuals, model.residuals, count)
    if shared:
        _release_trend(0, model)
    return bool(shared or abs(math.log(before / after)) * count > 2 * model.state.penalty)
