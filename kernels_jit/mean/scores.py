"""What one more event would gain at any time: its score squared, over its information.

With z = A' W A u, the score of a column h is h'z. That of a step at t is the sum of z from t on, and that of a kink is
the sum of those. The information comes from |a|^2 = level + |1 - z|^2 b(z): the noise tells of the mean's level as
white noise of variance v would, and of its increments through b. With L values' worth of level on either side,

    a step has level L + b_0,    a kink has level L^3 / 3 + b(1) L,

each times the weight. These only rank proposals and date events; the regression judges them exactly.
"""

import math

from kernels_jit.mean.gaps import whiten_backwards
from kernels_jit.mean.model import Model
from kernels_jit.mean.records import SLOPE
from kernels_jit.primitives.series import accumulate, sum_of
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import exponential
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer


class Scores(Workspace):
    """Running sums, before each time: of -z, which score `steps`; of those, which score `kinks`; and of the weights."""

    steps: Floats = buffer()
    kinks: Floats = buffer()
    masses: Floats = buffer()

    def __init__(self, length: int) -> None:
        super().__init__(steps=length, kinks=length, masses=length)


@helper
def take_scores(model: Model, scores: Scores) -> None:
    """Fill `scores`. A kink at t scores -kinks[t + 1], but for a line in t."""
    count = model.state.count
    for t in range(0, count, LANES):
        store(model.curve, t, 0.0 - load(model.innovations, t) * load(model.weights, t))
    whiten_backwards(model.curve, model)
    accumulate(model.curve, count, scores.steps)
    accumulate(model.weights, count, scores.masses)
    if model.state.smooth:
        accumulate(scores.steps, count, scores.kinks)


@helper
def slope_weight(noise: Record) -> float:
    """b(1), or 0 if that is negative."""
    return float(max(2 * sum_of(noise.spike[:], noise.order) - noise.spike[0], 0.0))


@helper
def box_weight(noise: Record, width: int) -> float:
    """What the two edges of a box add to its information."""
    return float(2 * (noise.spike[0] - noise.spike[min(width, noise.order)]))


@helper
def span_of(event: Record, precision: float, model: Model) -> float:
    """The L of a fitted event, from its precision."""
    noise = model.noise
    information = precision / model.precisions[min(event.position, model.state.count - 1)]
    if event.kind != SLOPE:
        return float(min(max((information - noise.spike[0]) / noise.level, 2.0), model.state.count))
    inverse = (noise.level / (3 * information)) ** (2 / 3) + (slope_weight(noise) / information) ** 2
    return float(min(max(1 / math.sqrt(inverse), 1.0), model.state.count))


@helper
def gain_of_move(event: Record, time: int, span: float, model: Model, scores: Scores) -> float:
    """The deviance gained by moving a jump to a time nearby, at the size that it has."""
    distance = abs(time - event.position)
    mass = abs(scores.masses[time] - scores.masses[event.position])
    information = model.noise.level * mass / (1 + distance / (4 * span))
    edges = 2 / (1 / model.precisions[time] + 1 / model.precisions[event.position])
    information += edges * box_weight(model.noise, distance)
    return float(event.size * (2 * (scores.steps[time] - scores.steps[event.position]) - event.size * information))


@helper
def shift_of_kink(event: Record, model: Model, scores: Scores) -> tuple[float, float]:
    """How far a kink should move, by one step of Newton's method, and the precision of its time.

    Moving it by d adds a step of -d times its size. Beside a kink a step has about a third of the kink's L.
    """
    t = event.position
    information = model.precisions[t] * (
        model.noise.level * span_of(event, event.precision, model) / 3 + max(model.noise.spike[0], 0.0)
    )
    score = (scores.steps[t] + scores.steps[t + 1]) / 2
    return -score / (event.size * information), event.size * event.size * information


@helper
def gain_of_decay(time: int, decay: float, model: Model, scores: Scores) -> float:
    """That of a shock beside a step, or at the series' end of its mirror image."""
    count = model.state.count
    reach = int(4 * decay)
    start = time if time < count else max(count - reach, 0)
    stop = min(time + reach, count)
    rate = (-1 if time < count else 1) / decay
    shape = exponential((lane_numbers() + (start - min(time, count - 1))) * rate)
    factor = math.exp(LANES * rate)
    score = mass = splat(0.0)
    for t in range(start, stop, LANES):
        inside = head(shape, stop - t)
        score += inside * (load(scores.steps, t) - load(scores.steps, t + 1))
        mass += inside * inside * load(model.weights, t)
        shape *= factor
    slow = 1 + decay * (2 * model.state.freedom + 4) / count  # the line and the trend take that part
    information = model.noise.level / slow**2 + slope_weight(model.noise) / decay**2
    return float(total(score) ** 2 / (total(mass) * information + 1e-300))
