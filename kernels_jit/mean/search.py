"""The search for steps, a transient and the smooth part: a bounded number of rounds, each a few passes over the series.

A round fits the working model, proposes every promising step at once, and regresses on them all. Steps that are still
in the residuals pass for a trend or for persistence, and so mask one another. While that may be so a proposal gets in
for less than its penalty, and must pay in full once the noise has been fitted again.
"""

import math

from kernels_jit.mean.gaps import GapWork, draw_gaps
from kernels_jit.mean.innovations import Innovations, measure_innovations
from kernels_jit.mean.periods import PeriodWork
from kernels_jit.mean.regression import Regression, regress
from kernels_jit.mean.scan import StepWork, move_steps, propose_steps, score_steps
from kernels_jit.mean.seasons import SeasonWork, refit_season
from kernels_jit.mean.smooth import SmoothWork, fit_working_model, follow_model, observe, subtract_polynomial
from kernels_jit.mean.transient import propose_decays, subtract_decays
from kernels_jit.noise.band import TERMS
from kernels_jit.noise.bins import BINNING
from kernels_jit.primitives.series import accumulate
from kernels_jit.records import Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, store
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

_ROUNDS, _MOST_ROUNDS = 7, 16  # rounds beyond the first number are only for a variance that is still collapsing
_SETTLED = 3.0  # deviance that is not worth another round
_MASKING = 20.0  # n times the leverage at which noise is persistent enough to be hiding steps

# `missing` values are redrawn with `sign`. `unsettled` says that the rounds ran out.
_STATE = layout(whole="missing rounds", real="sign rounding", flags="steps unsettled measured")


class MeanWork(Workspace):
    """For series of up to `length` values, of which `gaps` may be missing."""

    state: Record = record(_STATE)
    binning: Record = record(BINNING)
    trace: Record = record(layout(t=(40, 16)))  # TRACE
    smooth: SmoothWork = part(SmoothWork)
    steps: StepWork = part(StepWork)
    regression: Regression = part(Regression)
    innovations: Innovations = part(Innovations)
    seasons: SeasonWork = part(SeasonWork)
    periods: PeriodWork = part(PeriodWork)
    gaps: GapWork = part(GapWork)

    def __init__(self, length: int, gaps: int = 0) -> None:
        super().__init__(
            smooth=SmoothWork(length),
            steps=StepWork(length),
            regression=Regression(length),
            innovations=Innovations(length),
            seasons=SeasonWork(length),
            periods=PeriodWork(length),
            gaps=GapWork(gaps),
        )


@helper
def refit_seasons(residuals: Floats, seasonal: Floats, first: int, may_drift: bool, work: MeanWork) -> float:
    """Refit the seasons from `first` on, add the change to `seasonal` if that has room, and return the gain."""
    count, seasons, gain = work.smooth.band.count, work.seasons, 0.0
    for t in range(0, count if len(seasonal) else 0, LANES):
        store(seasonal, t, load(seasonal, t) + load(residuals, t))
    for i in range(first, seasons.state.count):
        gain += refit_season(residuals, count, seasons.seasons[i], may_drift, seasons)
    for t in range(0, count if len(seasonal) else 0, LANES):
        store(seasonal, t, load(seasonal, t) - load(residuals, t))
    return gain


@helper
def _shift_steps(residuals: Floats, count: int, steps: Records, size: int, factor: float) -> float:
    """Subtract `factor` times each step's `change` from its position on, and return what that takes from the mean."""
    level = mean = 0.0
    for j in range(size):
        level += factor * steps[j].change
        left, right = steps[j].position, steps[j + 1].position if j + 1 < size else count
        mean += level * (right - left) / count
        for t in range(left, right, LANES):
            store(residuals, t, load(residuals, t) - head(splat(level), right - t))
    return mean


@helper
def _apply_regression(residuals: Floats, work: MeanWork) -> None:
    smooth, steps, transient = work.smooth, work.steps, work.regression.transient
    changes = work.regression.changes[work.regression.outcome.line - transient.size :]
    line, parabola = changes[transient.size], changes[transient.size + 1]
    count, jumps = smooth.band.count, 0
    level = smooth.sums[count] / count - _shift_steps(residuals, count, steps.columns, steps.state.columns, 1.0)
    subtract_polynomial(residuals, count, level - subtract_decays(residuals, count, changes, transient), line, parabola)
    smooth.state.parabola += parabola
    for j in range(steps.state.columns):
        column = steps.columns[j]
        if column.kept:
            column.height, column.grace = column.height + column.change, max(column.grace - (not column.proposed), 0)
            steps.steps[jumps], jumps = column, jumps + 1
    steps.state.jumps = jumps
    for index in range(0, TERMS, LANES):
        store(smooth.observed, index, load(smooth.observed, index) + load(work.regression.shifts, index))
    follow_model(residuals, smooth)


@helper
def _copy_steps(source: Records, size: int, target: Records) -> int:
    for j in range(size):
        source[j].change = source[j].height
        target[j] = source[j]
    return size


@helper
def _return_to_best(residuals: Floats, work: MeanWork) -> None:
    steps, count = work.steps, work.smooth.band.count
    _copy_steps(steps.steps, steps.state.jumps, steps.columns)
    mean = _shift_steps(residuals, count, steps.columns, steps.state.jumps, -1.0)
    steps.state.jumps = _copy_steps(steps.best, steps.state.best_jumps, steps.steps)
    mean += _shift_steps(residuals, count, steps.steps, steps.state.jumps, 1.0)
    subtract_polynomial(residuals, count, -mean, 0.0, 0.0)


@helper
def search(residuals: Floats, seasonal: Floats, plan: Record, tuning: Record, work: MeanWork, low: Record) -> bool:
    """Fit all but new seasons, leave the working model in `work.smooth`, and return whether the residuals changed."""
    smooth, steps, state, outcome = work.smooth, work.steps, work.state, work.regression.outcome
    count, penalty = smooth.band.count, tuning.step_penalty + 2 * math.log(smooth.band.count)
    best, previous, variance = math.inf, math.inf, math.inf
    changed = closing = False
    least_rounds = 2 + 12 * state.missing // count if state.missing else 0
    for turn in range(_MOST_ROUNDS + 1):
        gain = 0.0
        if turn > 0 and state.missing:
            draw_gaps(residuals, count, state.missing, state.sign, smooth.model, work.gaps)
        if turn > 0 and work.seasons.state.count:
            for i in range(work.seasons.state.count):  # a strong line's own leakage inflated its first background
                work.seasons.seasons[i].noise = min(work.seasons.seasons[i].noise, 3 * smooth.state.variance)
            gain = refit_seasons(residuals, seasonal, 0, True, work)
        fit_working_model(residuals, plan.smooth, tuning, smooth, low)
        state.rounds, state.measured = state.rounds + 1, False
        collapsing, variance = smooth.model.innovation < variance / 4, smooth.model.innovation
        if not smooth.state.variance > state.rounding**2:
            return True
        missed = follow_model(residuals, smooth)
        stale, gain = missed > 0, gain / 10 + missed
        if stale and turn == 0 and work.seasons.state.count:  # they were fitted with the trend in
            gain = max(gain, _SETTLED)
        tr = work.trace.t[min(state.rounds - 1, 39)]  # TRACE
        tr[0], tr[1], tr[2], tr[3], tr[4], tr[5], tr[6] = turn, smooth.state.deviance, smooth.state.trend, smooth.model.order, smooth.model.innovation / smooth.model.level, steps.state.jumps, gain  # TRACE
        tr[7] = tr[8] = tr[9] = tr[10] = tr[11] = tr[12] = tr[13] = tr[14] = tr[15] = -1  # TRACE
        if turn == _MOST_ROUNDS or (turn > _ROUNDS + least_rounds and not collapsing):
            state.unsettled = not closing and best - smooth.state.deviance > 3 * penalty * (steps.state.jumps + 1)
            return True
        if gain > penalty or (state.missing and turn < 2):  # the costs so far were of a series that still held some of its mean
            best = previous = math.inf
        if stale:
            accumulate(residuals, count, smooth.sums)
            changed = True
        if not (plan.smooth or state.steps):
            if gain < _SETTLED and turn >= least_rounds:
                return changed
            continue
        score_steps(residuals, smooth, steps)
        moved = move_steps(residuals, smooth, steps)
        tr[7] = moved  # TRACE
        changed |= moved > 0 or state.missing > 0
        if moved > 4 * penalty:
            continue
        if moved > 0:
            if smooth.state.trend:
                observe(residuals, smooth)
                follow_model(residuals, smooth)
            accumulate(residuals, count, smooth.sums)
            score_steps(residuals, smooth, steps)

        masked = smooth.state.trend > 0 or smooth.state.leverage * count > _MASKING
        cost = smooth.state.deviance + penalty * steps.state.jumps
        hopeful = masked and cost < previous - _SETTLED and turn < _ROUNDS - 2
        entry = max(penalty - tuning.step_allowance, 4.0) if hopeful else 0.85 * penalty
        open_for_more = state.steps and not closing and turn < _ROUNDS and (hopeful or cost < previous - _SETTLED)
        propose_steps(residuals, smooth, 0.8 * entry if open_for_more else math.inf, hopeful or smooth.model.order > 4, penalty, steps)
        previous = min(previous, cost)
        towering = turn == 0 and residuals[0] ** 2 > 6 * smooth.state.variance
        if plan.smooth and not closing and (hopeful or steps.state.columns > steps.state.jumps or towering):
            propose_decays(smooth, steps.scores, entry + tuning.i, work.regression.transient)
        if steps.state.columns + work.regression.transient.size == 0 and turn == 0 and not state.missing and not stale:
            return changed

        excess = 0.0
        if steps.state.jumps:
            measure_innovations(residuals, count, smooth.model, work.innovations)
            excess, state.measured = tuning.tail_weight * max(work.innovations.state.kurtosis / 3 - 1, 0.0), True
        # Large steps that are yet to be fitted look like heavy tails, which must not count against the others.
        wary = steps.state.strongest < 2 * penalty
        regress(smooth, steps, work.innovations, plan.smooth, 0.0 if closing else penalty, entry, excess if wary else -1.0, work.regression)
        cost = smooth.state.deviance + outcome.owed
        if cost < best and (wary or steps.state.jumps == 0):
            best, steps.state.best_jumps = cost, _copy_steps(steps.steps, steps.state.jumps, steps.best)
        tr[8], tr[9], tr[10], tr[11], tr[12], tr[13], tr[14], tr[15] = hopeful, steps.state.columns, outcome.added, outcome.dropped, outcome.gain, excess, outcome.owed, work.regression.transient.size  # TRACE
        in_grace = False
        for j in range(steps.state.jumps):
            in_grace |= steps.steps[j].grace > 0
        if outcome.added + outcome.dropped == 0 and outcome.gain + gain < _SETTLED and turn >= least_rounds and not in_grace:
            if closing or cost <= best + _SETTLED:
                return changed
            _return_to_best(residuals, work)
            closing = True
        else:
            _apply_regression(residuals, work)
        changed = True
    return True
