"""The search for steps, a transient and the smooth part: a bounded number of rounds, each a few passes over the series.

A round fits the working model, proposes every promising step at once, and regresses on them all. Steps that are still
in the residuals pass for a trend or for persistence, and so mask one another. While that may be so a proposal gets in
for less than its penalty, and must pay in full once the noise has been fitted again.
"""

import math

from kernels_jit.mean.excursions import propose_excursions
from kernels_jit.mean.gaps import draw_gaps
from kernels_jit.mean.innovations import measure_innovations
from kernels_jit.mean.periods import TREND_CYCLES
from kernels_jit.mean.regression import regress
from kernels_jit.mean.scan import move_steps, propose_steps, score_steps
from kernels_jit.mean.seeding import LEAST_LENGTH
from kernels_jit.mean.smooth import fit_working_model, follow_model, observe, restore_cosines
from kernels_jit.mean.transient import propose_decays
from kernels_jit.mean.updates import MeanWork, apply_regression, refit_seasons, remember_best, return_to_best, seed
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import accumulate
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper

_ROUNDS = 7  # in which steps may be proposed; gaps and very many steps get a few more
_MOST_ROUNDS = 16  # reached only while the innovations' variance is still collapsing
_SETTLED = 6.0  # deviance that is not worth another round
_POLISH = 0.5  # deviance that is worth taking without one
_MASKING = 20.0  # n times the leverage at which noise is persistent enough to be hiding steps
_SHORT = 60.0  # over n, the penalty for judging a step by a noise model that is itself a guess
_CROSSINGS = 0.8
_TOWERING = 7.0  # a first value this many variances out can make its own decay pass for persistent noise


@helper
def step_penalty(count: int, plan: Record, tuning: Record) -> float:
    """The usual one, or the deviance that the best of all steps in mere noise exceeds with the chance asked for."""
    penalty = tuning.step_penalty + 2 * math.log(count) + _SHORT / count
    for _ in range(5 if plan.false_alarms else 0):  # Siegmund's approximation to that tail
        penalty = max(2 * math.log(_CROSSINGS * math.sqrt(penalty) * math.log(count / 3) / plan.false_alarms), 4.0)
    return float(penalty)


@helper
def _refit_noise(
    turn: int, residuals: Floats, seasonal: Floats, plan: Record, tuning: Record, work: MeanWork, low: Record
) -> float:
    """Redraw the gaps, and refit the seasons, the working model and the smooth part.

    Returns the deviance that one more such pass may gain, which is 0 only if the residuals did not change last.
    """
    smooth, state, seasons, gain = work.smooth, work.state, work.seasons, 0.0
    if turn > 0 and state.missing and (state.proposed or not state.steps):  # the draws would blur an unseen step
        draw_gaps(residuals, smooth.band.count, state.missing, state.sign, smooth.model, work.gaps)
    if turn > 0 and seasons.state.count:
        below = TERMS
        for i in range(seasons.state.count):
            season = seasons.seasons[i]
            cosine = int(2 * season.frequency * smooth.band.count)
            season.noise = min(season.noise, 3 * smooth.state.variance)  # a strong line's leakage had inflated it
            # Steps bias the frequency of a slow line, which a drift makes up for.
            if 2 * TREND_CYCLES <= cosine < TERMS:
                season.drifts |= work.steps.state.jumps > 0 and season.whole == 0 and i >= plan.given
                below = min(below, cosine - 3)
        if below < TERMS and smooth.state.trend:  # the trend must not keep what belongs to a slow season
            restore_cosines(residuals, below, smooth)
        gain = refit_seasons(residuals, seasonal, 0, True, work) / 10
    orders = smooth.band.orders if turn == 0 or seasons.state.count else (smooth.model.order + 3) | 7
    fit_working_model(residuals, plan.smooth, min(orders, smooth.band.orders), tuning, smooth, low)
    state.measured = False
    missed = follow_model(residuals, smooth)
    if missed > 0 and turn == 0 and seasons.state.count:  # they were fitted with the trend in
        gain = refit_seasons(residuals, seasonal, 0, True, work)
    if missed > 0:
        accumulate(residuals, smooth.band.count, smooth.sums)
    return gain + missed


@helper
def _score(residuals: Floats, worth_a_refit: float, work: MeanWork) -> float:
    """Move the steps and return the gain. Unless that is `worth_a_refit`, leave the scores up to date."""
    smooth = work.smooth
    score_steps(residuals, smooth, work.steps)
    moved = move_steps(residuals, smooth, work.steps)
    if 0 < moved <= worth_a_refit:
        if smooth.state.trend:
            observe(residuals, smooth)
            follow_model(residuals, smooth)
        accumulate(residuals, smooth.band.count, smooth.sums)
        score_steps(residuals, smooth, work.steps)
    return moved


@helper
def _masked(work: MeanWork) -> bool:
    """Whether the model is what hidden steps would make of it: a trend, or a random walk under short-lived noise."""
    state, model = work.smooth.state, work.smooth.model
    walk = state.leverage * work.smooth.band.count > _MASKING and model.spike[min(model.order, 1)] > 0
    return bool(state.trend > 0 or walk)


@helper
def search(
    gapped: Floats, residuals: Floats, seasonal: Floats, plan: Record, tuning: Record, work: MeanWork, low: Record
) -> bool:
    """Fit all but new seasons, leave the working model in `work.smooth`, and return whether the residuals changed.

    `gapped` is the series if it has gaps, and else empty.
    """
    smooth, steps, state, outcome = work.smooth, work.steps, work.state, work.regression.outcome
    count, penalty = smooth.band.count, step_penalty(smooth.band.count, plan, tuning)
    drawing = 2 + 12 * state.missing // count if state.missing else 0  # rounds for the gaps' draws to settle
    best = previous = variance = level = math.inf
    changed, closing, improving, withdrawn = state.missing > 0, False, True, False
    for turn in range(_MOST_ROUNDS + 1):
        # Heights that were fitted under a random walk have errors that look like one, so many steps start afresh.
        trapped = turn == 3 and steps.state.jumps > TERMS and smooth.state.leverage * count > 3 * _MASKING
        if state.steps and count >= LEAST_LENGTH and (trapped or state.rounds == 0):
            restore_cosines(residuals, 0, smooth)
            changed |= seed(gapped, residuals, plan.smooth, penalty, work)
        gain = _refit_noise(turn, residuals, seasonal, plan, tuning, work, low)
        rounds, jumps = _ROUNDS + drawing + 4 * (steps.state.jumps > TERMS), steps.state.jumps
        collapsing, variance = smooth.model.innovation < variance / 4, smooth.model.innovation
        outcome.steady, level = smooth.model.level < 2 * level and not collapsing, smooth.model.level
        state.rounds, changed = state.rounds + 1, changed or gain > 0
        if not smooth.state.variance > state.rounding**2:
            break
        if turn == _MOST_ROUNDS or (turn > rounds and not collapsing):
            state.unsettled = not closing and abs(outcome.gain) > 4 * penalty + jumps
            break
        if gain > penalty or trapped or (drawing and turn < 3):  # the costs so far were of another series
            best = previous = math.inf
        settled = _SETTLED + jumps * (jumps > TERMS) - gain if turn >= drawing else 0.0
        if not (plan.smooth or state.steps) or (turn == 0 and gain > penalty and work.seasons.state.count):
            if settled > 0:
                break
            continue
        state.proposed = True
        if jumps + work.regression.transient.size == 0 and withdrawn and smooth.state.deviance > previous - _SETTLED:
            break  # all that was tried has been dropped, so this is the fit that it started from
        moved = _score(residuals, 4 * penalty + 10 * jumps, work)
        changed |= moved > 0
        if moved > 4 * penalty + 10 * jumps:
            continue

        cost = smooth.state.deviance + penalty * jumps
        better, previous = cost < previous - _SETTLED and not closing and turn < rounds, min(previous, cost)
        improving &= better
        hopeful = improving and _masked(work) and turn < rounds - 2
        entry = max(penalty - tuning.step_allowance, 4.0) if hopeful else 0.85 * penalty
        propose_steps(residuals, smooth, 0.8 * entry if better and state.steps else math.inf, steps)
        if better and state.steps:
            propose_excursions(residuals, smooth, penalty, steps)
        towering = turn == 0 and residuals[0] ** 2 > _TOWERING * smooth.state.variance
        if plan.smooth and better and turn < 3 + drawing and (hopeful or steps.state.columns > jumps or towering):
            propose_decays(smooth, steps.scores, entry if towering else entry + _SETTLED, work.regression.transient)
        if steps.state.columns + work.regression.transient.size == 0 and turn == 0 and not changed:
            break
        if steps.state.columns:
            measure_innovations(residuals, count, smooth.model, work.innovations)
            state.measured = True
        owed = 0.0 if closing else penalty
        worth = min(settled, _POLISH) if jumps else settled
        regress(smooth, steps, work.innovations, plan.smooth, owed, entry, tuning, worth, work.regression)

        cost, withdrawn = smooth.state.deviance + outcome.owed, outcome.dropped > 0
        if cost < best and outcome.dropped == 0:
            best = cost
            remember_best(steps)
        if outcome.added + outcome.dropped or abs(outcome.gain) >= settled:
            apply_regression(gapped, residuals, work)
        elif closing or cost <= best + _SETTLED:
            if jumps and outcome.gain >= _POLISH:  # the heights are reported, so they must not lag behind
                apply_regression(gapped, residuals, work)
            break
        else:
            return_to_best(residuals, work)
            closing = True
        changed = True
    return bool(changed)
