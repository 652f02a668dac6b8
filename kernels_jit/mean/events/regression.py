"""Which of the events to keep, and their sizes, by generalised least squares under the background as it stands.

Each call fits what the residuals still hold, so calls refine one another. Many events are taken a window at a time,
with the trend held. Each window has a line of its own, so its cost does not depend on the others.
"""

from kernels_jit.mean.background.outliers import stride_of_medians
from kernels_jit.mean.background.smooth import cost_of_trend, count_lost, set_shape
from kernels_jit.mean.events.columns import FADED, MOST_EVENTS, Columns, set_columns
from kernels_jit.mean.events.equations import Equations, fill_matrix
from kernels_jit.mean.events.selection import Tableau, diagonal, lay_tableau, least_squares, score, select
from kernels_jit.mean.events.trend import (
    TrendWork,
    choose_knots,
    eliminate_trend,
    fill_cosines,
    restore_trend,
    update_trend,
)
from kernels_jit.mean.model.drawn import add_drawn, extent
from kernels_jit.mean.model.penalties import count_kind, loss, robust_weights, same_shock, under_tails, usual_penalty
from kernels_jit.mean.model.state import LEAD, LINE, Model, count_before, is_timed, list_sizes
from kernels_jit.mean.records import LEVEL, SHOCK, SLOPE
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import fill, seal
from kernels_jit.records import HUGE, TINY, Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import LANES, store
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

_SECURE = 4.0  # times its penalty: a jump that is worth so much besides its first innovation is no outlier
_GUESSED = 0.01  # of its weight, which a spike keeps so that no column is empty
_WINDOW = 32  # events at most, and over half as many at least


class RegressionWork(Workspace):
    """The windows so far have so many `lines`, and have changed the mean at their end by a `level` and a `slope`.

    The outcome has `changed` if any event came or went, or if there were several windows.
    """

    outcome: Record = record(layout(whole="lines", real="level slope", flags="changed"))
    lines: Records = buffer(LINE)
    columns: Columns = part(Columns)
    equations: Equations = part(Equations)
    trend: TrendWork = part(TrendWork)
    trended: Tableau = part(Tableau)
    plain: Tableau = part(Tableau)

    def __init__(self, gaps: int, room: int) -> None:
        super().__init__(
            lines=list_sizes(room)["lines"],
            columns=Columns(),
            equations=Equations(gaps),
            trend=TrendWork(),
            trended=Tableau(),
            plain=Tableau(),
        )


@helper
def _end_window(first: int, model: Model) -> tuple[int, int]:
    """The place of the first event after a window, and a time in the middle of a long quiet stretch before that."""
    events = model.events
    if model.state.events - first <= (_WINDOW if first else MOST_EVENTS):
        return int(model.state.events), int(model.state.count)
    last = stop = 0
    widest = -HUGE
    for j in range(first + _WINDOW // 2, first + _WINDOW + 1):
        quiet = events[j].position - events[j - 1].position - FADED * events[j - 1].decay
        if quiet > widest and events[j - 1].position < events[j].position < model.state.count:
            widest = quiet
            last = j
            stop = events[j].position - int(max(quiet, 0.0) / 2)
    return last, stop


@helper
def _present_cost(model: Model, columns: Columns) -> float:
    """That of the window's fit before any change, as `select` counts it."""
    cost = columns.entries[1].penalty if model.state.sloping else 0.0
    for j in range(columns.window.terms):
        column = columns.entries[j]
        if column.event >= 0 and model.events[column.event].precision > 0:
            second = False
            other = column.event - 1
            while other >= 0 and same_shock(model.events[other], model.events[column.event]):
                second |= model.events[other].precision > 0
                other -= 1
            cost += model.tuning.second_decay if second else column.penalty
    return cost


@helper
def _carry(level: float, slope: float, time: int, work: RegressionWork) -> None:
    """Add a change of the mean from a time on."""
    work.outcome.level += level + slope * (work.columns.window.stop - time)
    work.outcome.slope += slope


@helper
def _adopt(table: Tableau, model: Model, work: RegressionWork) -> None:
    """Write the selection to the events and the window's line, and leave the changes of the sizes in its `pivot`."""
    window = work.columns.window
    changes = table.pivot
    for j in range(window.terms):
        changes[j] = (score(j, table) if table.included[j] else 0.0) - work.columns.entries[j].size
    slope = changes[1] if model.state.line else 0.0
    model.state.sloping = model.state.line and table.included[1] == 1
    line = work.lines[work.outcome.lines]
    line.position = window.start
    line.level = changes[0] - work.outcome.level
    line.slope = slope - work.outcome.slope
    work.outcome.lines += 1
    work.outcome.level = work.outcome.slope = 0.0
    _carry(changes[0], slope, window.start, work)
    for j in range(max(count_before(window.start, model.lines, model.state.lines), 1), model.state.lines):
        if model.lines[j].position >= window.stop:
            break
        _carry(-model.lines[j].level, -model.lines[j].slope, model.lines[j].position, work)
    for j in range(window.terms):
        if work.columns.entries[j].event >= 0:
            event = model.events[work.columns.entries[j].event]
            if event.kind == SHOCK and window.stop < model.state.count:  # its tail reaches the next window
                start = max(window.stop - LEAD, event.position)
                stop = extent(event, model.state.count)[1]
                add_drawn(event, -changes[j], start, stop, model.state.count, model.residuals[start:])
            event.size += changes[j]
            event.included = table.included[j]
            work.outcome.changed |= event.included != (event.precision > 0)
            event.precision = -1 / diagonal(j, table) if event.included else 0.0
            _carry(changes[j] * (event.kind == LEVEL), changes[j] * (event.kind == SLOPE), event.position, work)


@helper
def _fit_window(selecting: bool, model: Model, work: RegressionWork) -> float:
    """Select with the trend and without, and return the deviance that the better of the two gains.

    A trend leaves the sizes of events unsure, and their errors look like a trend, so it is slow to fade by itself.
    """
    state = model.state
    columns = work.columns
    terms = columns.window.terms
    plain = work.plain
    trended = work.trended
    weights = model.curve
    start = columns.window.start
    fill_matrix(
        weights, work.outcome.level * (start > 0), work.outcome.slope * (start > 0), model, columns, work.equations
    )
    before = _present_cost(model, columns)
    matrix = work.equations.matrix
    pitch = work.equations.state.pitch
    if columns.window.knots:
        before += cost_of_trend(model)
        fill_cosines(model, columns, work.equations, work.trend)
        lay_tableau(matrix, pitch, columns, trended)
        restore_trend(terms, model, work.trend, matrix[terms * pitch :])
        for j in range(terms):
            matrix[j * pitch + terms] = matrix[terms * pitch + j]
        eliminate_trend(terms, trended.state.pitch, model, work.trend, trended.matrix)
        select(selecting, True, model, columns, trended)
        trended.state.cost += state.trend_penalty
        lay_tableau(matrix, pitch, columns, plain)
    if not columns.window.knots or (selecting and least_squares(plain) < trended.state.cost):
        lay_tableau(matrix, pitch, columns, plain)
        select(selecting, False, model, columns, plain)
        if not columns.window.knots or plain.state.cost < trended.state.cost:
            if columns.window.knots:
                set_shape(0, model)
                fill(state.trend[:], TERMS, 0.0)
            _adopt(plain, model, work)
            return float(before - plain.state.cost)
    _adopt(trended, model, work)
    update_trend(trended.pivot, terms, model, work.trend)
    return float(before - trended.state.cost)


@helper
def _weigh_jumps(selecting: bool, model: Model, usual: float, weights: Floats) -> None:
    """Without its events a jump would be an innovation outlier, so it is weighted as one, unless they are beyond doubt.

    Heavy tails are allowed for once and not twice, so what they add to the penalty is added to rho.
    """
    events = model.events
    jump = worth = 0.0
    for j in range(model.state.events):
        event = events[j]
        time = event.position
        if event.kind == SLOPE or not is_timed(event, model.state.count):
            continue
        if j == 0 or events[j - 1].position < time:
            jump = worth = 0.0
        jump += event.size
        worth = max(worth, event.size**2 * event.precision)
        own = model.innovations[time] ** 2 * model.weights[time]
        square = (jump + model.innovations[time]) ** 2 * model.weights[time]
        if max(own, square) > model.state.threshold:
            penalty = under_tails(usual, event.span, LEVEL, model)
            if worth - min(square, worth / 2) < _SECURE * penalty and selecting:
                own = max(own, square)
            weights[time] = model.weights[time] * min((loss(own, model) + penalty - usual) / (own + TINY), 1.0)


@separate()
def regress(selecting: bool, model: Model, work: RegressionWork) -> float:
    """Refit the line, the trend and the events, but not the residuals. Returns the deviance that this should gain.

    Unless it is `selecting`, only sizes change.
    """
    state = model.state
    window = work.columns.window
    for kind in range(LEVEL, SHOCK + 1):
        work.columns.usual[kind] = usual_penalty(kind, max(count_kind(kind, model) - 1, 0), model)
    for t in range(0, state.count, LANES):
        store(model.curve, t, robust_weights(t, model))
    seal(model.curve, state.count)
    if stride_of_medians(model) > 1:  # what is left of a spike is then a guess from distant values
        for j in range(state.spikes):
            model.curve[model.spikes[j].position] *= _GUESSED
    _weigh_jumps(selecting, model, work.columns.usual[LEVEL], model.curve)
    knots = choose_knots(model, work.trend) if state.events <= MOST_EVENTS else 0
    work.outcome.lines = window.stop = first = 0
    work.outcome.level = -model.lines[0].level
    work.outcome.slope = -model.lines[0].slope
    work.outcome.changed = state.events > MOST_EVENTS
    gain = 0.0
    while window.stop < state.count:
        window.start = window.stop
        last, window.stop = _end_window(first, model)
        set_columns(first, last, knots, model, work.columns)
        gain += _fit_window(selecting, model, work)
        first = last
    state.lines = work.outcome.lines
    for j in range(state.lines):
        model.lines[j] = work.lines[j]
    kept = 0
    for j in range(state.events):
        model.events[kept] = model.events[j]
        kept += model.events[j].included
    state.events = kept
    count_lost(model)
    return gain
