"""The one model of a series, and the state of its fit.

    x_t = line + season_t + trend_t + sum_j b_j h_j(t - t_j) + spike_t + u_t,    a(B) u_t = s_t e_t

An event h_j is 0 before its time. From then on a step is 1, a kink is t, a shock is exp(-t / T), and a curve, whose
time is 0, is a polynomial. The trend is a sum of slow cosines with random coefficients. The scale s_t changes at a few
times. The e_t are normal but for a few innovation outliers, and a missing value has none. Spikes are the additive
outliers of Fox (1972), "Outliers in time series", and the events are the interventions of Box and Tiao (1975).
"""

import numpy as np

from kernels_jit.mean.records import MAX_SEASONS, MEAN_PLAN
from kernels_jit.noise.autoregression import AUTOREGRESSION
from kernels_jit.noise.band import BAND, TERMS
from kernels_jit.noise.trends import LOW_POWERS
from kernels_jit.records import MAX_TAPS, Floats, Integers, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES
from kernels_jit.runtime.workspace import Workspace, buffer, padded, record, shared
from kernels_jit.tuning import TUNING

LEAD = MAX_TAPS  # places in front of a curve, for the values that a filter reads before its first time

# A shock's `decay` is its T. One at time 0 is a transient, and one at the series' end is its mirror image.
# A curve's `decay` is its degree.
# `precision` is one over the variance of `size`, or 0 while the event is only proposed. The regression starts from the
# events that are `included`. `span` is the number of values that tell of the size.
EVENT = layout(whole="kind position included", real="decay size precision span")
SPIKE_AT = layout(whole="position", real="size")
LINE = layout(whole="position", real="level slope")  # it is added to the mean from its position on
REGIME = layout(whole="position", real="precision")  # 1 / s_t^2 from that position on
# `whole` is the period if the season is fitted by phases. Otherwise bit h of `harmonics` is set if h is fitted, and
# `highest` is the last. `noise` is 2 pi f around its strongest line, and `power` the squares that it has removed.
SEASON = layout(whole="whole harmonics highest", real="period frequency noise power", flags="drifts")

# The series has `count` times, of which so many are `missing`. The lists hold so many `events`, `spikes`, `lines` and
# `regimes`, and one of them ran out of room if the fit is `cramped`.
# So many innovations are `outliers`, in so many runs or `jumps`, with squares above the `threshold`, and `excess`
# measures the kurtosis of the others. No variance is below `floor`. `penalty` is that of a first event.
# `line`, `steps` and `smooth` say which terms may be fitted, and the fit is `sloping` if its line is.
# There are so many `seasons`, with so many `waves` in side bands. One that may be steps is `deferred` at first.
# The line and the events have absorbed the share `lost` of each cosine, and the lagged products `absorbed`.
# The `trend` has these coefficients. Its prior has a `shape`, which takes that `share` of each cosine, has the
# `freedom` of so many, and costs the `trend_penalty`, net of which it has a `trend_gain`.
# The filter has the squared `response` at the cosines, and the v that it implies has that `leverage`. They were fitted
# to the noise as it is, spikes and all, if the fit is `raw`.
STATE = layout(
    whole="count missing events spikes lines regimes outliers jumps shape seasons waves",
    real="threshold excess floor penalty freedom trend_penalty trend_gain leverage objective",
    flags="line steps smooth cramped deferred raw sloping",
    trend=TERMS,
    share=TERMS,
    lost=TERMS,
    absorbed=MAX_TAPS,
    response=TERMS,
)


def list_sizes(room: int) -> dict[str, int]:
    """The lengths of the lists, given the `room` for events."""
    return {
        "events": room + 1,
        "spikes": 2 * room,
        "lines": room // 8 + 2,
        "regimes": room // 2,
        "seasons": MAX_SEASONS,
    }


class Model(Workspace):
    """For series of up to `length` values, of which up to `gaps` are missing. Each curve has a value for each time.

    `residuals` are the u_t, forecast where x is missing, and `led_residuals` the same after LEAD zeros. `innovations`
    are the s_t e_t. `weights` are 1 / s_t^2, but 0 in a gap and less just after one.
    `seasonal` is the sum of the seasons, if there are any. The other buffers are scratch.
    """

    plan: Record = record(MEAN_PLAN)
    tuning: Record = record(TUNING)
    band: Record = record(BAND)
    state: Record = record(STATE)
    noise: Record = record(AUTOREGRESSION)
    low: Record = record(LOW_POWERS)
    events: Records = buffer(EVENT)
    spikes: Records = buffer(SPIKE_AT)
    lines: Records = buffer(LINE)
    regimes: Records = buffer(REGIME)
    seasons: Records = buffer(SEASON)
    gaps: Integers = buffer(np.int64)
    responses: Floats = buffer()
    wave: Floats = buffer()
    seasonal: Floats = buffer()
    innovations: Floats = buffer()
    weights: Floats = buffer()
    led_residuals: Floats = shared()
    residuals: Floats = shared()
    curve: Floats = shared()
    spare: Floats = shared()

    def __init__(self, length: int, gaps: int, room: int) -> None:
        led = padded(LEAD + length)
        scratch = {name: padded(length + 4 * LEAD) for name in ("curve", "spare")}
        curves = dict.fromkeys(("seasonal", "innovations", "weights"), length)
        super().__init__(
            gaps=gaps,
            responses=(LEAD + 2) * LANES,
            **list_sizes(room),
            wave=4,
            led_residuals=led,
            residuals=led[LEAD:],
            **curves,
            **scratch,
        )


@helper
def count_before(time: int, entries: Records, size: int) -> int:
    """How many entries of a list lie before a time."""
    low = 0
    while low < size:
        middle = (low + size) // 2
        if entries[middle].position < time:
            low = middle + 1
        else:
            size = middle
    return low


@helper
def precision_at(time: int, model: Model) -> float:
    """1 / s_t^2."""
    return float(model.regimes[max(count_before(time + 1, model.regimes, model.state.regimes) - 1, 0)].precision)


@helper
def regime_end(place: int, model: Model) -> int:
    """The first time after a regime."""
    return int(model.regimes[place + 1].position if place + 1 < model.state.regimes else model.state.count)


@helper
def is_uneven(model: Model) -> bool:
    """Whether some innovations count for less than others."""
    return bool(model.state.missing + model.state.outliers > 0 or model.state.regimes > 1)


@helper
def is_timed(event: Record, count: int) -> bool:
    """Whether an event happens within the series, as a decay from one of its ends does not."""
    return bool(0 < event.position < count)


@helper
def propose(kind: int, position: int, decay: float, span: float, included: bool, model: Model) -> None:
    """Append an event of size 0, if there is room. `sort_events` must follow."""
    state = model.state
    if state.events == len(model.events) - 1:
        state.cramped = True
        return
    event = model.events[state.events]
    event.kind = kind
    event.position = position
    event.included = included
    event.decay = decay
    event.size = event.precision = 0.0
    event.span = span
    state.events += 1


@helper
def _order(first: Record, second: Record) -> float:
    """Negative if the first event comes first, and 0 if the two are the same."""
    if first.position != second.position:
        return float(first.position - second.position)
    if first.kind != second.kind:
        return float(first.kind - second.kind)
    return float(first.decay - second.decay)


@helper
def sort_events(model: Model) -> None:
    """Put the events in order of time by Shell's method, and discard proposals that repeat another event."""
    events = model.events
    size = model.state.events
    stride = size
    while stride > 1:
        stride = (stride + 1) // 3
        for j in range(stride, size):
            events[size] = events[j]
            place = j
            while place >= stride and _order(events[size], events[place - stride]) < 0:
                events[place] = events[place - stride]
                place -= stride
            events[place] = events[size]
    kept = min(size, 1)
    for j in range(1, size):
        if _order(events[j], events[kept - 1]) != 0:
            kept += 1
        else:
            events[j].included = events[kept - 1].included = events[j].included | events[kept - 1].included
            if events[j].precision == 0:
                continue
        events[kept - 1] = events[j]
    model.state.events = kept


@helper
def neighbour(place: int, way: int, kind: int, fitted: int, model: Model) -> int:
    """The time of the next event of a kind among the first `fitted`, going one `way` from a place; or that end's."""
    place += way
    while 0 <= place < fitted:
        if model.events[place].kind == kind:
            return int(model.events[place].position)
        place += way
    return int(model.state.count) if way > 0 else 0


@helper
def may_mask(model: Model) -> bool:
    """Whether the noise is so persistent, at lag 1 or in the long run, that it may be hiding events."""
    first = (1 - model.noise.reflections[1]) ** 2 if model.noise.order else 1.0
    return bool(min(model.noise.level, first) < model.tuning.masking)
