"""A start from above.

Many events together pass for a trend or for persistent noise, under which no one of them pays. So the series is
also cut into level pieces, and into sloping ones, each under a first-order autoregression. With S the squares around
the pieces and D those of their increments, its coefficient is r = 1 - D / 2S, and the deviance n log{S (1 - r^2)}.
"""

import math

from kernels_jit.mean.cuts import MOST_CUTS, Cuts, add_piece, best_piece, line_of, split, start_cutting
from kernels_jit.mean.gaps import next_present
from kernels_jit.mean.model import Model, price_of_events, propose
from kernels_jit.mean.records import LEVEL, SHORTEST_LEVEL, SLOPE
from kernels_jit.primitives.series import dot
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, store, total

_PATIENCE = 5  # cuts past twice the best so far: the first few may well fit worse than none

# So many `pieces`, with these `starts`, leave S and D as `squares` and `increments`.
CROWD = layout(whole="pieces", real="deviance squares increments", flags="sloped", starts=MOST_CUTS + 1)


@helper
def _increments(values: Floats, count: int) -> float:
    squares = splat(0.0)
    for t in range(1, count, LANES):
        change = head(load(values, t) - load(values, t - 1), count - t)
        squares += change * change
    return float(total(squares))


@helper
def _innovations(squares: float, increments: float) -> float:
    """S (1 - r^2)."""
    return max(increments * (1 - min(increments / (4 * max(squares, 1e-300)), 0.9)), 1e-300)


@helper
def _taken(piece: Record, values: Floats, count: int, cuts: Cuts) -> tuple[float, float]:
    """What a piece takes from S, and from D."""
    size = float(piece.stop - piece.start)
    level, slope = line_of(piece.start, piece.stop, cuts)
    squares = level * level * size + slope * slope * size * (size * size - 1) / 12
    increments = slope * (2 * (values[piece.stop - 1] - values[piece.start]) - slope * (size - 1))
    # Across a cut the increment is that of two residuals, which are taken to be independent.
    if piece.start > 0:
        increments += (values[piece.start] - values[piece.start - 1]) ** 2
        increments -= (values[piece.start] - level + slope * (size - 1) / 2) ** 2
    if piece.stop < count:
        increments -= (values[piece.stop - 1] - level - slope * (size - 1) / 2) ** 2
    return squares, increments


@helper
def _cut(values: Floats, sloped: bool, price: float, tuning: Record, model: Model, cuts: Cuts, best: Record) -> None:
    """Cut until that stops helping. If some of the first cuts beat the `best` crowd, they take its place."""
    count = model.state.count
    start_cutting(values, count, SHORTEST_LEVEL * (1 + sloped), sloped, cuts)
    add_piece(0, count, cuts)
    squares, increments = _taken(cuts.pieces[0], values, count, cuts)
    squares = dot(values, values, count) - squares
    increments = _increments(values, count) - increments
    least = math.inf
    leader = chosen = 0
    piece = cuts.pieces[0]
    while cuts.state.pieces <= min(2 * leader + _PATIENCE, MOST_CUTS) and piece.gain > 0:
        if piece.gain * model.precisions[piece.cut] < tuning.least_cut * price:  # it only fits a loud stretch of noise
            piece.gain = 0.0
            piece = best_piece(cuts)
            continue
        squares -= piece.gain
        increments += _taken(piece, values, count, cuts)[1]
        split(piece, cuts)
        increments -= _taken(piece, values, count, cuts)[1]
        increments -= _taken(cuts.pieces[cuts.state.pieces - 1], values, count, cuts)[1]
        piece = best_piece(cuts)
        deviance = count * math.log(_innovations(squares, increments))
        deviance += price * (cuts.state.pieces - 1) / max(1 - tuning.spending * (cuts.state.pieces - 1) / count, 0.01)
        if deviance < least:
            least = deviance
            leader = cuts.state.pieces
        if deviance < best.deviance:
            chosen = best.pieces = cuts.state.pieces
            best.deviance = deviance
            best.sloped = sloped
            best.squares = squares
            best.increments = increments
    for j in range(chosen):
        best.starts[j] = cuts.pieces[j].start


@helper
def _deviance(values: Floats, count: int) -> float:
    return count * math.log(_innovations(dot(values, values, count), _increments(values, count)))


@helper
def find_crowd(values: Floats, trend_cost: float, tuning: Record, model: Model, cuts: Cuts, best: Record) -> bool:
    """Write the `best` crowd for a series, and return whether it promises to beat the present fit."""
    count = model.state.count
    for t in range(0, count, LANES):
        store(model.spare, t, load(model.residuals, t) + load(model.trend, t))
    best.deviance = min(_deviance(model.spare, count), _deviance(model.residuals, count) + trend_cost)
    best.deviance += tuning.crowd_price * price_of_events(model)
    best.pieces = 0
    price = tuning.crowd_price * model.state.price
    if model.state.steps:
        _cut(values, False, price, tuning, model, cuts, best)
    if model.state.smooth:
        _cut(values, True, price * tuning.sloped_price, tuning, model, cuts, best)
    return bool(best.pieces > 0)


@helper
def propose_crowd(crowd: Record, model: Model) -> None:
    """Replace the events by a step at each cut, and a kink too if the pieces slope."""
    model.state.events = 0
    for j in range(1, crowd.pieces):
        time = next_present(int(crowd.starts[j]), model)
        if model.state.steps and time <= model.state.count - SHORTEST_LEVEL:
            propose(LEVEL, time, 0.0, 0.0, model)
        if crowd.sloped and time < model.state.count - 1:
            propose(SLOPE, time, 0.0, 0.0, model)
