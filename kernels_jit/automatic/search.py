"""The search for a mean made of a polynomial and steps, by penalised likelihood.

A mean that is still in the residuals inflates the autoregression and so hides itself. Terms are therefore
proposed on a scale that it cannot inflate, added well past the first that does not pay, and then pruned.
"""

import math

from kernels_jit.automatic.models import fit_autoregression
from kernels_jit.automatic.polynomials import project, set_recurrence, step_coefficients, subtract_polynomial
from kernels_jit.automatic.steps import (
    add_spikes,
    delete_step,
    insert_step,
    move_steps,
    solve_heights,
    split_filter,
    strongest_step,
    subtract_steps,
    tail_sums,
)
from kernels_jit.compiler import helper
from kernels_jit.differences import apply_filter
from kernels_jit.records import MAX_DEGREE, MAX_JUMPS, Floats, Record
from kernels_jit.scratch import Scratch
from kernels_jit.series import seal
from kernels_jit.simd import LANES, load, splat, total

_BASE_DEGREE = 3  # always removed: differencing discards those frequencies anyway
# Penalties, in units of deviance.
_DEGREE_PENALTY = 3.5  # for each further degree
_RAISE_PENALTY = 5.0  # once, for going beyond the base
_STEP_PENALTY = 4.0  # for each step, with 2 log n for its position
_KURTOSIS_WEIGHT = 0.5
# A term's predicted gain, as a share of its penalty.
_WORTH_A_SEARCH = 1.1
_WORTH_A_TRY = 0.7
_DEGREE_BOOST = 1.45
_STEP_GOES_FIRST = 0.7
_PLAIN_STEP = 0.9  # on the fitted scale; taken whatever the cost has done, which other large steps make erratic
_SURE_STEP = 2.5  # no smooth mean mimics steps this strong
_CLEAR_GAIN = 0.5  # step penalties by which a term must lower the cost to count as paid for
_OVERDRAFT = 2.5  # step penalties by which the cost may rise before growth stops
_BLOCKS = 128  # higher degrees are proposed from at most this many block sums
_MOST_GROWTH = 1.25  # of the residual sum of squares, from one best mean to the next
_HEADWAY = 0.995  # a term that leaves at most this share of the squares is on the way to something
_TURNS = 6
_ROUNDS = 8  # of heights and noise in turn; a jump of 10^k deviations needs about k


@helper
def _step_penalty(state: Record) -> float:
    return _STEP_PENALTY + 2 * math.log(state.count)


@helper
def _degree_penalty(degree: int) -> float:
    return _DEGREE_PENALTY * (degree - _BASE_DEGREE) + _RAISE_PENALTY if degree > _BASE_DEGREE else 0.0


@helper
def _update_residuals(series: Floats, residuals: Floats, state: Record) -> None:
    """Subtract the steps, and the least-squares polynomial of what is left."""
    count, degree, table = state.count, state.degree, state.recurrences[0]
    if degree > state.projected_degree:
        project(series, count, degree, table, state.moments, state.raw_coefficients)
        state.projected_degree = degree
    for k in range(degree + 1):
        state.coefficients[k] = state.raw_coefficients[k]
    for j in range(state.jumps):
        step_coefficients(state.positions[j], count, degree, table, state.tails[j])
        for k in range(degree + 1):
            state.coefficients[k] -= state.heights[j] * state.tails[j, k]
    if state.jumps > 0:
        subtract_steps(series, state, residuals)
    subtract_polynomial(residuals if state.jumps > 0 else series, count, degree, table, state, residuals)


@helper
def _excess_kurtosis(residuals: Floats, state: Record, spare: Floats) -> float:
    """Of the innovations, as a multiple of the normal law's fourth moment."""
    length = apply_filter(residuals, state.count, state.filter[: state.fitted_order + 1], 1, spare)
    second = fourth = splat(0.0)
    for t in range(0, length, LANES):
        square = load(spare, t) * load(spare, t)
        second += square
        fourth += square * square
    return float(max(length * total(fourth) / (3 * total(second) ** 2) - 1, 0.0)) if total(second) > 0 else 0.0


@helper
def _score_steps(residuals: Floats, scores: Floats, spare: Floats, state: Record) -> None:
    if state.spike[0] < 0:  # under negative dependence ordinary least squares is as good, and stable
        for j in range(state.fitted_order):
            state.spike[j] = 0.0
    tail_sums(residuals, state.count, scores)
    add_spikes(residuals, state.level, scores, spare, state)


@helper
def _refit(work: Scratch, state: Record) -> float:
    """Fit the heights, positions and noise of the present terms; keep them if best, and return their cost.

    Leaves in `strengths` each step's gain over its penalty.
    """
    series, residuals, scores, spare = work.series, work.cleaned, work.differences, work.spare
    cost, solved = 0.0, False
    for attempt in range(_ROUNDS):
        if state.jumps > 0 and not solved:
            _update_residuals(series, residuals, state)
            _score_steps(residuals, scores, spare, state)
            solve_heights(scores, state)
        for j in range(state.jumps):
            state.heights[j] += state.solution[j]
        _update_residuals(series, residuals, state)
        cost = fit_autoregression(residuals, state, 0) + _degree_penalty(state.degree)
        split_filter(state)
        if state.jumps == 0:
            break
        _score_steps(residuals, scores, spare, state)
        solved = attempt >= 2 or not move_steps(scores, state)
        if solved and solve_heights(scores, state) < 2 * state.innovation:
            break
    surcharge, weakest = 0.0, math.inf
    if state.jumps > 0:
        excess = _KURTOSIS_WEIGHT * _excess_kurtosis(residuals, state, spare)
        for j in range(state.jumps):
            # Evidence that rests on one innovation counts for less where innovations have heavy tails.
            penalty = _step_penalty(state) * (1 + excess / state.strengths[j])
            state.strengths[j] *= state.heights[j] ** 2 / (state.innovation * penalty)
            weakest = min(weakest, state.strengths[j])
            cost += _step_penalty(state)
            surcharge += penalty - _step_penalty(state)
    # One flank of an outlier can pass for a step in a random walk, but leaves far larger residuals.
    plausible = state.products[0] <= _MOST_GROWTH * state.best_squares
    state.best_is_present = plausible and cost + surcharge < state.best_cost
    if state.best_is_present:
        state.best_weakest, state.best_squares = weakest, state.products[0]
        state.best_cost, state.best_degree, state.best_jumps = cost + surcharge, state.degree, state.jumps
        for j in range(state.jumps):
            state.best_positions[j], state.best_heights[j] = state.positions[j], state.heights[j]
    return cost


@helper
def _robust_level(state: Record) -> float:
    """`level`, raised to what a short tight estimate of v implies, in which a slow mean cancels."""
    bandwidth = min(8, (state.max_order + 1) // 2)
    variance = state.products[0]
    for k in range(1, 2 * bandwidth):
        variance += state.products[k] * (2 - 3 * k / bandwidth if k < bandwidth else k / bandwidth - 2)
    # That estimate is too low under strong persistence, which a test must not take for a trend.
    usable = variance > 0 and state.fitted_order > (1 if state.for_test else 0)
    return float(max(state.level, state.innovation * state.count / variance) if usable else state.level)


@helper
def _propose(work: Scratch, state: Record) -> None:
    """Set the most promising new step and higher degree, each with its gain over its penalty."""
    count, scores, level = state.count, work.differences, _robust_level(state)
    tail_sums(work.cleaned, count, scores)
    state.degree_score = 0.0
    highest = min(MAX_DEGREE, count // 8, int(math.sqrt(count)) + 5)
    blocks = min(_BLOCKS * highest // MAX_DEGREE // 16 * 16 + 16, _BLOCKS, count)
    if highest > state.degree:
        stride, start = count / blocks, 0
        for block in range(blocks):
            stop = int((block + 1) * stride + 0.5)
            state.blocks[block], start = scores[start] - scores[stop], stop
        seal(state.blocks[:], blocks)
        set_recurrence(state, 1, blocks)
        project(state.blocks[:], blocks, highest, state.recurrences[1], state.moments, state.block_coefficients)
        gain, unit = 0.0, blocks / count * level / state.innovation
        for degree in range(state.degree + 1, highest + 1):
            gain += state.block_coefficients[degree] ** 2 * unit
            penalty = _DEGREE_PENALTY * (degree - state.degree) + _RAISE_PENALTY
            if gain > state.degree_score * penalty:
                state.degree_score, state.next_degree = gain / penalty, degree
    state.step_score, state.step_is_plain = 0.0, False
    if state.jumps < min(MAX_JUMPS, max(count // 12, 1)):
        add_spikes(work.cleaned, level, scores, work.spare, state)
        state.next_position, gain = strongest_step(scores, level, work.spare, state)
        unit = state.innovation * _step_penalty(state)
        state.step_score = gain / unit
        if state.step_score > _WORTH_A_TRY and level > 2 * state.level:
            # Other terms of the mean pull that position aside. A step that shows on the fitted scale is exact.
            tail_sums(work.cleaned, count, scores)
            add_spikes(work.cleaned, state.level, scores, work.spare, state)
            position, gain = strongest_step(scores, state.level, work.spare, state)
            state.step_is_plain = gain > _PLAIN_STEP * unit
            if state.step_is_plain:
                state.next_position, state.step_score = position, max(state.step_score, gain / unit)
        else:
            state.step_is_plain = state.step_score > _WORTH_A_SEARCH


@helper
def _promise(state: Record) -> float:
    """The better proposal's score. A higher degree hides itself more than a step does, so its score counts extra."""
    return float(max(state.step_score, _DEGREE_BOOST * state.degree_score))


@helper
def _finished(state: Record) -> bool:
    return bool(state.halt or state.products[0] <= state.count * state.rounding**2)


@helper
def _grow(work: Scratch, state: Record, steps_first: bool) -> None:
    """Add terms until none is promising or they have cost too much."""
    least, paid = math.inf, True
    while not _finished(state):
        step, smooth = state.step_score, state.degree_score
        # A term that was promising and did not pay may be masked by others, so fainter ones get a try.
        if not _promise(state) >= (_WORTH_A_SEARCH if paid else _WORTH_A_TRY):
            break
        likelier = step >= _DEGREE_BOOST * smooth
        if (step > _STEP_GOES_FIRST or likelier) if steps_first else (smooth <= 1 and likelier):
            insert_step(state, state.next_position)
        else:
            state.degree = state.next_degree
        before, squares = state.best_cost, state.products[0]
        cost = _refit(work, state)
        least, paid = min(least, cost), cost < before - _CLEAR_GAIN * _step_penalty(state)
        _propose(work, state)
        headway = state.step_is_plain or state.products[0] < _HEADWAY * squares
        if cost > least + _OVERDRAFT * _step_penalty(state) and not (headway and state.step_score > _WORTH_A_SEARCH):
            break


@helper
def _prune(work: Scratch, state: Record) -> None:
    """Drop the weakest term until all pay for themselves."""
    while not _finished(state):
        weakest, place, degree = 1.0, -1, state.degree
        for j in range(state.jumps):
            if state.strengths[j] < weakest:
                weakest, place = state.strengths[j], j
        loss = 0.0
        for lower in range(state.degree - 1, _BASE_DEGREE - 1, -1):
            loss += state.coefficients[lower + 1] ** 2 * state.level / state.innovation
            score = loss / (_degree_penalty(state.degree) - _degree_penalty(lower))
            if score < weakest:
                weakest, degree = score, lower
        if degree < state.degree:
            state.degree = degree
        elif place >= 0:
            delete_step(state, place)
        else:
            break
        _refit(work, state)


@helper
def _restore_best(work: Scratch, state: Record) -> None:
    if state.best_is_present:
        return
    state.degree, state.jumps, state.best_is_present = state.best_degree, state.best_jumps, True
    for j in range(state.jumps):
        state.positions[j], state.heights[j] = state.best_positions[j], state.best_heights[j]
    _update_residuals(work.series, work.cleaned, state)
    fit_autoregression(work.cleaned, state, 0)
    split_filter(state)


@helper
def remove_mean(work: Scratch, state: Record, ahead: int) -> None:
    """Write `work.series` without its mean to `work.cleaned`, leaving that mean and the noise's fit in `state`."""
    state.best_degree = state.degree = _BASE_DEGREE
    state.best_jumps = state.jumps = state.projected_degree = 0
    state.best_weakest, state.best_is_present = 0.0, True
    set_recurrence(state, 0, state.count)
    _update_residuals(work.series, work.cleaned, state)
    state.best_cost = fit_autoregression(work.cleaned, state, ahead)
    state.best_squares = state.products[0]
    split_filter(state)
    if _finished(state):
        return
    _propose(work, state)
    if _promise(state) < _WORTH_A_SEARCH:
        return
    # Steps can mimic a smooth mean and the reverse, so they take turns to go first.
    ambiguous = min(state.degree_score, state.step_score / _STEP_GOES_FIRST) > 1
    for turn in range(_TURNS):
        before = state.best_cost
        if _promise(state) >= _WORTH_A_SEARCH and not _finished(state):
            _grow(work, state, turn % 2 == 0)
            _prune(work, state)
        if turn == 0 and ambiguous and state.best_weakest < _SURE_STEP:
            state.degree, state.jumps = _BASE_DEGREE, 0
            _refit(work, state)
        else:
            _restore_best(work, state)
            if state.best_cost == before and not (turn == 1 and ambiguous):
                return
        _propose(work, state)
    _restore_best(work, state)
