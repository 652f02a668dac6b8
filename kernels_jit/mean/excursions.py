"""A brief excursion: two steps that nearly cancel, so that neither scores as a lasting step does."""

from kernels_jit.mean.records import SHORTEST_SEGMENT
from kernels_jit.mean.scan import OUTLIER, StepWork, lane_of, largest_innovation
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    above,
    head,
    lane_numbers,
    largest,
    load,
    magnitude,
    maximum,
    minimum,
    splat,
    store,
    total,
    trailing_zeros,
)

_WINDOW = 8
_MARGIN = 3  # times on each side of an excursion that count towards its roughness
_STANDS_OUT = 13.0  # times the mean squared contrast
_LONGEST = 80  # a longer one shows as two steps
_MOST_TRIES = 256  # in one round


@helper
def _other_edge(scores: Floats, edge: int, start: int, stop: int, model: Record) -> tuple[int, float]:
    """The time that makes the best excursion with `edge`, and the squares that this explains."""
    place, best = edge, 0.0
    for t in range(max(start, SHORTEST_SEGMENT), stop, LANES):
        score, length = load(scores, t) - scores[edge], magnitude(lane_numbers() + (t - edge))
        gains = head(score * score / maximum(1.0, length * model.level + 2 * model.spike[0]), stop - t)
        gains *= minimum(1.0, length - (SHORTEST_SEGMENT - 1))  # not positive where it is too brief
        if above(gains, best, LANES):
            best = largest(gains)
            place = t + lane_of(gains, best)
    return place, best


@helper
def _is_clear(position: int, margin: int, work: StepWork) -> bool:
    """Whether no column is nearer than `margin`."""
    low, high = 0, work.state.columns
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if work.columns[middle].position <= position - margin else (low, middle)
    return bool(low == work.state.columns or work.columns[low].position >= position + margin)


@helper
def _insert(position: int, work: StepWork) -> None:
    """Add a proposal to the columns, unless it would crowd one."""
    columns, size = work.columns, work.state.columns
    if _is_clear(position, SHORTEST_SEGMENT, work):
        work.state.columns = size + 1
        while size > 0 and columns[size - 1].position > position:
            columns[size], size = columns[size - 1], size - 1
        columns[size].position, columns[size].height, columns[size].proposed = position, 0.0, True


@helper
def _roughness(residuals: Floats, count: int, left: int, right: int) -> float:
    """The mean squared increment from just before an excursion to just after it, without its two ends."""
    squares, start, stop = 0.0, max(left - _MARGIN, 1), min(right + _MARGIN + 1, count)
    for t in range(start, stop):
        squares += (residuals[t] - residuals[t - 1]) ** 2 if t != left and t != right else 0.0
    return squares / (stop - start - 2)


@helper
def _propose_at(edge: int, residuals: Floats, smooth: SmoothWork, threshold: float, work: StepWork) -> None:
    """Propose both ends of the best excursion from near an edge, if it gains enough and is no pair of outliers."""
    model, last, other, gain = smooth.model, smooth.band.count - SHORTEST_SEGMENT + 1, edge, 0.0
    for turn in range(3):  # each end in turn, the other held
        reach = _WINDOW if turn else _LONGEST
        found, gain = _other_edge(work.scores, edge, other - reach, min(other + reach, last), model)
        edge, other = found, edge
    outliers = largest_innovation(residuals, edge, model) + largest_innovation(residuals, other, model)
    if gain > max(2 * threshold * model.innovation, OUTLIER * outliers):
        # A run of large shocks is rough, where a new level is as smooth as the rest.
        usual = 2 * (smooth.products[0] - smooth.products[1]) / smooth.band.count
        rough = _roughness(residuals, smooth.band.count, min(edge, other), max(edge, other))
        if gain * usual > 2 * threshold * model.innovation * rough:
            _insert(edge, work)
            _insert(other, work)


@helper
def propose_excursions(residuals: Floats, smooth: SmoothWork, threshold: float, work: StepWork) -> None:
    """Add to `work.columns` the excursions whose ends would gain `threshold` each.

    They are looked for where two adjacent windows differ sharply and no step is proposed.
    """
    contrasts, sums, size = work.contrasts, smooth.sums, smooth.band.count - 2 * _WINDOW + 1
    squares, place, tries = splat(0.0), 0, 0
    for t in range(0, size, LANES):
        contrast = head(load(sums, t + 2 * _WINDOW) - load(sums, t + _WINDOW) * 2.0 + load(sums, t), size - t)
        store(contrasts, t, contrast * contrast)
        squares += contrast * contrast
    bound = _STANDS_OUT * total(squares) / size
    while place < size and tries < _MOST_TRIES:
        lanes = above(load(contrasts, place), bound, size - place)
        if lanes == 0:
            place += LANES
            continue
        place += trailing_zeros(lanes)
        while place + 1 < size and contrasts[place + 1] > contrasts[place]:
            place += 1
        if _is_clear(place + _WINDOW, _WINDOW, work):
            _propose_at(place + _WINDOW, residuals, smooth, threshold, work)
            tries += 1
        place += _WINDOW
