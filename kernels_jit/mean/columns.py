"""The regression's columns. They span what the events and the trend do, but each is 0 outside a short stretch of time.

Steps become boxes from one step to the next, and kinks become hats that peak at one kink and end at the two beside it.
A step is then the difference of two boxes, and a kink a second difference of three hats. The trend is drawn with
quadratic B-splines on an even grid, mirrored at the ends as its cosines are.
"""

import math
from typing import Any

from kernels_jit.mean.gaps import next_present, whiten
from kernels_jit.mean.model import LEAD, Model
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import exponential
from kernels_jit.runtime.simd import LANES, lane_numbers, load, magnitude, maximum, minimum, root, store

BOX, HAT, DECAY, SPLINE, TARGET = range(5)
LIFETIMES = 20.0  # after so many times its T, a shock is below rounding beside any noise

# A column is 0 outside the times from `start` to `stop`. A hat rises at the `rate` to its `peak`, and falls at the rate
# `fall`. A decay has that `rate` from its `peak` on. A spline is centred on its `peak`, has knots 1 / `rate` apart, and
# is mirrored on the side that `fall` points to. Its whitened values from `first` to `last` are at `place` in a pool.
COLUMN = layout(whole="shape start stop first last place", real="peak rate fall")


@helper
def define(column: Record, shape: int, start: int, stop: int, peak: float, rate: float, fall: float) -> None:
    """Fill a `COLUMN`."""
    column.shape = shape
    column.start = start
    column.stop = stop
    column.peak = peak
    column.rate = rate
    column.fall = fall


@helper
def define_spline(column: Record, number: int, splines: int, count: int) -> None:
    """Fill a `COLUMN` with one of so many splines."""
    width = count / splines
    start = max(int((number - 1) * width), 0)
    stop = min(math.ceil((number + 2) * width), count)
    side = (number == splines - 1) - (number == 0)
    define(column, SPLINE, start, stop, (number + 0.5) * width - 0.5, 1 / width, float(side))


@helper
def _values_at(t: int, column: Record) -> Any:
    """A column's values from time t on."""
    times = lane_numbers() + t
    since = times - column.peak
    inside = minimum(1.0, maximum(0.0, minimum(times - (column.start - 1), column.stop - times)))
    if column.shape == HAT:
        return inside * (1.0 + minimum(since * column.rate, since * column.fall))
    if column.shape == DECAY:
        return inside * exponential(magnitude(since) * -column.rate)
    if column.shape == SPLINE:
        outer = maximum(0.0, 1.5 - magnitude(since) * column.rate)
        inner = maximum(0.0, outer - 1.0)
        mirrored = maximum(0.0, since * (column.rate * column.fall) + 0.5 * abs(column.fall))
        return inside * ((outer * outer + mirrored * mirrored) * 0.5 - inner * inner * 1.5)
    return inside


@helper
def add_column(column: Record, coefficient: float, curve: Floats) -> None:
    """Add a multiple of a column to a curve."""
    for t in range(column.start // LANES * LANES, column.stop, LANES):
        store(curve, t, load(curve, t) + _values_at(t, column) * coefficient)


@helper
def whiten_column(column: Record, start: int, stop: int, roots: Floats, model: Model, pool: Floats) -> None:
    """Write a column after the noise's filter and times the `roots` of the weights, within a block of whole vectors."""
    order = model.noise.order
    column.first = max(column.start // LANES * LANES, start)
    reach = next_present(column.stop, model) + order * (2 if model.state.missing else 1)
    column.last = max(min((reach + LANES - 1) // LANES * LANES, stop), column.first)
    curve = model.curve
    out = pool[column.place :]
    earliest = column.first - (order + LANES - 1) // LANES * LANES
    for t in range(earliest, column.last if column.last > column.first else 0, LANES):
        if column.shape == TARGET and t >= 0:
            store(curve, LEAD + t - column.first, load(model.residuals, t))
        else:
            store(curve, LEAD + t - column.first, _values_at(t, column))
    whiten(column.first, column.last, model, out)
    for t in range(column.first, column.last, LANES):
        store(out, t - column.first, load(out, t - column.first) * load(roots, t - start))


@helper
def take_roots(start: int, stop: int, model: Model, out: Floats) -> None:
    """Write the roots of a block's weights."""
    for t in range(start, stop, LANES):
        store(out, t - start, root(load(model.weights, t)))
