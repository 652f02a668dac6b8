"""The regression's columns, over one window of time.

Each is 0 before its position. From there on a step, a kink and a knot of the trend are polynomials of degree 0, 1 and
2 in x = t - stop. Decays and curves are drawn out.
"""

import math

import numpy as np

from kernels_jit.mean.model.gaps import next_present
from kernels_jit.mean.model.penalties import same_shock, smooth_penalty, under_tails
from kernels_jit.mean.model.state import Model, is_timed
from kernels_jit.mean.records import CURVE, LEVEL, SHOCK, SLOPE
from kernels_jit.primitives.series import fill
from kernels_jit.records import Floats, Integers, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.workspace import Workspace, buffer, record

KNOT, TARGET = range(CURVE + 1, CURVE + 3)
MOST_EVENTS = 64  # in one window, whose cost grows as their cube
MOST_KNOTS = 48
MOST_TERMS = MOST_EVENTS + 16  # with the line and the target, in whole vectors
MOST_COLUMNS = MOST_TERMS + MOST_KNOTS
FADED = 6.0  # times its T, after which a shock no longer matters to another window

# The column of an `event`, or of none if that is -1, has a `kind` from LEVEL to TARGET. It is in the residuals' fit
# with a `size`, and the selection starts with it if it is `included`.
_COLUMN = layout(whole="kind position event included", real="size penalty")


class Columns(Workspace):
    """For the times from `start` to `stop`: so many `terms`, then the target, and then so many `knots`.

    `constant`, `linear` and `quadratic` are the polynomials' coefficients, and `order` lists all in order of time.
    `shocks` has the place of the first decay of the same shock, or else the column's own.
    """

    window: Record = record(layout(whole="start stop terms knots size"))
    usual: Floats = buffer()
    entries: Records = buffer(_COLUMN)
    order: Integers = buffer(np.int64)
    shocks: Floats = buffer()
    constant: Floats = buffer()
    linear: Floats = buffer()
    quadratic: Floats = buffer()

    def __init__(self) -> None:
        names = ("entries", "order", "shocks", "constant", "linear", "quadratic")
        super().__init__(usual=SHOCK + 1, **dict.fromkeys(names, MOST_COLUMNS))


@helper
def _append(kind: int, origin: float, model: Model, columns: Columns) -> Record:
    window = columns.window
    place = window.size
    window.size += 1
    distance = window.stop - origin
    if kind == KNOT:
        columns.constant[place] = distance * distance
        columns.linear[place] = 2 * distance
        columns.quadratic[place] = 1.0
    elif kind <= SLOPE:
        columns.constant[place] = distance if kind == SLOPE else 1.0
        columns.linear[place] = 1.0 if kind == SLOPE else 0.0
    columns.shocks[place] = place
    column = columns.entries[place]
    column.kind = kind
    column.position = min(next_present(math.ceil(origin), model), window.stop)
    column.event = -1
    column.included = 1
    column.size = column.penalty = 0.0
    return column


@helper
def _sort(columns: Columns) -> None:
    """Merge the terms and the knots, which are each in order."""
    window = columns.window
    term = 0
    knot = window.terms + 1
    for place in range(window.size - 1):
        if knot == window.size or (
            term < window.terms and columns.entries[term].position <= columns.entries[knot].position
        ):
            columns.order[place] = term
            term += 1
        else:
            columns.order[place] = knot
            knot += 1


@helper
def set_columns(first: int, last: int, knots: int, model: Model, columns: Columns) -> None:
    """Define those of the window: its own line, the events from `first` to `last`, and evenly spaced knots."""
    window = columns.window
    count = model.state.count
    window.size = 0
    for coefficients in (columns.constant, columns.linear, columns.quadratic):
        fill(coefficients, last - first + knots + 3, 0.0)
    _append(LEVEL, float(window.start), model, columns)
    if model.state.line:
        slope = _append(SLOPE, float(window.start), model, columns)
        if window.start == 0 and window.stop == count:
            slope.size = model.lines[0].slope
            slope.penalty = smooth_penalty(model)
            slope.included = model.state.sloping
    for j in range(first, last):
        event = model.events[j]
        timed = is_timed(event, count)
        if event.position == count and window.start > max(count - FADED * event.decay, 0):
            break  # it would change the windows before, as would the slower ones that follow
        if event.kind == CURVE and window.stop < count:
            continue  # it is held, as the trend is
        column = _append(event.kind, float(event.position), model, columns)
        if j > first and same_shock(model.events[j - 1], event):
            columns.shocks[window.size - 1] = columns.shocks[window.size - 2]
        column.event = j
        column.included = event.included
        column.size = event.size
        column.penalty = model.tuning.decay_penalty
        if timed:
            column.penalty = under_tails(columns.usual[event.kind], event.span, event.kind, model)
        # The trend was shaped with a new step still in the series. But a season's misfit can pass for a faint one.
        if knots and event.kind == LEVEL and not (event.included or model.state.seasons):
            column.penalty *= 1 - model.tuning.trend_allowance * model.state.freedom
    window.terms = window.size
    window.knots = knots
    _append(TARGET, float(window.start), model, columns)
    for knot in range(knots):
        _append(KNOT, knot * count / knots - 0.5, model, columns)
    _sort(columns)
