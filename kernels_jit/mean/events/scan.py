"""All proposals of a round. They only read the fit.

Between two events of a kind the best new one is sought, and then the best on either side of it, as binary segmentation
does. A large misfit lifts the scores of every kind around it, so the fainter kinds wait for a later round.
"""

from kernels_jit.mean.events.bends import propose_bend
from kernels_jit.mean.events.jumps import best_step, propose_inside, scan_boxes, scan_outliers
from kernels_jit.mean.events.kinks import best_kink, propose_rivals
from kernels_jit.mean.events.scores import take_scores
from kernels_jit.mean.events.shocks import scan_shocks
from kernels_jit.mean.model.cuts import Cuts
from kernels_jit.mean.model.penalties import count_kind, span_between, under_tails, usual_penalty
from kernels_jit.mean.model.state import Model, sort_events
from kernels_jit.mean.records import LEVEL, SHORTEST_LEVEL, SLOPE
from kernels_jit.primitives.series import accumulate
from kernels_jit.runtime.compiler import helper, separate

_AMPLE = 2.0  # times the bound: an event that gains so much may be hiding others
_BESIDE_TREND = 2.0  # times the bound of a kink or a decay: the trend draws a fainter one nearly as well
_BESIDE_UNEVEN_TREND = 5.0  # and if the scale changes, the misfit of a trend drawn without the weights lifts all scores
_MOST_PIECES = 7  # that a stretch is scanned in: three levels of halving


@helper
def _scan_stretch(
    kind: int, start: int, stop: int, penalty: float, strictness: float, others: int, model: Model, cuts: Cuts
) -> float:
    """Returns the largest gain over the bound. There are so many `others` of the other kind."""
    pieces = cuts.pieces
    pieces[0].start = start
    pieces[0].stop = stop
    size = 1
    place = 0
    best = 0.0
    while place < min(size, _MOST_PIECES):
        start = pieces[place].start
        stop = pieces[place].stop
        place += 1
        if stop - start <= SHORTEST_LEVEL:
            continue
        bound = strictness * under_tails(penalty, (stop - start) / 4, kind, model)
        if kind == LEVEL:
            gain, time = best_step(start, stop, bound, others, model.curve, model)
        else:
            gain, time = best_kink(start, stop, bound, others, model.spare, model)
        span = span_between(float(time - start), float(stop - time), model)
        if not gain > max(bound, strictness * under_tails(penalty, span, kind, model)):
            continue
        best = max(best, gain / bound)
        propose_inside(kind, time, span, False, model)
        if gain > _AMPLE * bound:
            pieces[size].start = start
            pieces[size].stop = pieces[size + 1].start = time
            pieces[size + 1].stop = stop
            size += 2
    return best


@helper
def _scan_kind(
    kind: int, penalty: float, strictness: float, others: int, fitted: int, model: Model, cuts: Cuts
) -> float:
    start = 0
    best = 0.0
    for j in range(fitted + 1):
        if j == fitted or model.events[j].kind == kind:
            stop = model.events[j].position if j < fitted else model.state.count
            best = max(best, _scan_stretch(kind, start, stop, penalty, strictness, others, model, cuts))
            start = stop
    return best


@separate()
def scan(stale: bool, model: Model, cuts: Cuts) -> None:
    """Add proposals to the events. If those are `stale`, they were fitted under another background, and get rivals."""
    state = model.state
    tuning = model.tuning
    fitted = state.events
    steps = count_kind(LEVEL, model)
    kinks = count_kind(SLOPE, model)
    scores = model.curve
    take_scores(model, scores)
    strictness = 1.0
    if state.steps:
        penalty = usual_penalty(LEVEL, steps, model)
        best = _scan_kind(LEVEL, penalty, 1.0, kinks, fitted, model, cuts)
        strictness = max(tuning.greed * best, 1.0)
        scan_boxes(penalty, strictness, scores, model)
        if state.outliers:
            scan_outliers(penalty, scores, model)
    if state.smooth:
        if state.shape:
            strictness *= _BESIDE_UNEVEN_TREND if state.regimes > 1 else _BESIDE_TREND
            propose_bend(usual_penalty(SLOPE, kinks, model), model)
        accumulate(scores, state.count, model.spare)
        _scan_kind(SLOPE, usual_penalty(SLOPE, kinks, model), strictness, steps, fitted, model, cuts)
        for j in range(fitted):
            if model.events[j].kind == SLOPE:
                propose_rivals(j, fitted, scores, model)
        scan_shocks(fitted, stale, strictness, scores, model.spare, model)
    sort_events(model)
