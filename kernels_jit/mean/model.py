"""The one model of a series, and the state of its fit.

    x_t = line + season_t + trend_t + sum_j b_j h_j(t - t_j) + spike_t + u_t,    a(B) u_t = s_t e_t

An event h_j is 0 before its time. From then on a step is 1, a kink is t, and a shock is exp(-t / T). The trend is a
sum of slow cosines with random coefficients, and is integrated out. The scale s_t changes at a few times. The e_t are
normal but for a few wild ones. A missing value has no e_t. The search minimises

    sum_t {log s_t^2 + rho(e_t^2)} + the trend's cost + a price for each event, spike, change of scale and lag of a,

where rho(q) is q up to a threshold, and grows as log q beyond it. All costs are deviances: -2 log of a probability.

An event's price is higher where the innovations have heavy tails, and few of them carry it: see `under_tails`.
"""

import math

import numpy as np

from kernels_jit.mean.records import SHOCK
from kernels_jit.noise.autoregression import AUTOREGRESSION
from kernels_jit.records import MAX_TAPS, Floats, Integers, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.workspace import Workspace, buffer, record

LEAD = MAX_TAPS  # places in front of a curve, for the values that a filter reads before its first time
_HEAVIEST = 4.0  # degrees of freedom of the law with the heaviest tails that still has a kurtosis

# A shock's `decay` is its T. One at time 0 is a transient, and one at the series' end is its mirror image.
# `precision` is one over the variance of `size`, and `price` what it costs. While the event is only proposed its
# precision is 0, and `price` is what it promises to gain, over its price; 0 means that it is tried in any case.
EVENT = layout(whole="kind position", real="decay size precision price")

# The series has `count` times, of which so many are `missing`. Its fit has so many `events`, `regimes` of one scale,
# `spikes` and `wild` innovations, whose threshold is `wildness`. `excess` measures their kurtosis. No variance is below
# `floor`. `price` is that of a first event.
# The trend has the `freedom` of so many cosines. `line`, `steps` and `smooth` say which terms may be fitted.
_STATE = layout(
    whole="count missing events regimes spikes wild",
    real="wildness excess floor price freedom",
    flags="line steps smooth",
)


def most_events(length: int) -> int:
    """Room for events, proposals among them."""
    return length // 8 + 128


class Model(Workspace):
    """For series of up to `length` values, of which up to `gaps` are missing. Each curve has a value for each time.

    `residuals` are the u_t, forecast where x is missing, and `innovations` the s_t e_t. `precisions` are 1 / s_t^2.
    `weights` are those times the `shares`, which are 0 in a gap and below 1 after one, and less still where an
    innovation is wild. `curve` and `spare` are scratch.
    """

    state: Record = record(_STATE)
    noise: Record = record(AUTOREGRESSION)
    events: Records = buffer(EVENT)
    gaps: Integers = buffer(np.int64)
    residuals: Floats = buffer()
    trend: Floats = buffer()
    spikes: Floats = buffer()
    innovations: Floats = buffer()
    precisions: Floats = buffer()
    shares: Floats = buffer()
    weights: Floats = buffer()
    curve: Floats = buffer()
    spare: Floats = buffer()

    def __init__(self, length: int, gaps: int) -> None:
        curves = ("residuals", "trend", "spikes", "innovations", "precisions", "shares", "weights", "spare")
        super().__init__(
            **dict.fromkeys(curves, length), events=most_events(length) + 1, gaps=gaps, curve=LEAD + length
        )


@helper
def count_kind(kind: int, model: Model) -> int:
    """How many fitted events are of a kind."""
    found = 0
    for j in range(model.state.events):
        found += model.events[j].kind == kind and model.events[j].precision > 0
    return found


@helper
def is_timed(event: Record, count: int) -> bool:
    """Whether an event happens within the series, as a decay from one of its ends does not."""
    return bool(0 < event.position < count)


@helper
def price_of(kind: int, others: int, model: Model, tuning: Record) -> float:
    """That of an event's time, size and kind. Each of the `others` of its kind makes it less of a surprise.

    They also leave fewer values to estimate the variance from, which keeps a short series from being fitted away.
    """
    surcharge = tuning.shock_surcharge * (kind == SHOCK)
    spent = min(tuning.spending * others / (model.state.count - model.state.missing), 0.9)
    return float((model.state.price + surcharge - 2 * math.log1p(tuning.familiarity * others)) / (1 - spent))


@helper
def under_tails(price: float, span: float, jump: float, model: Model) -> float:
    """The worth that is as rare in this noise as the `price` is in normal noise.

    An event's score sums the innovations of a `span` of times, and the one at its `jump`, which has that information.
    If that comes to m equal terms it has 1 / m of their excess kurtosis, as has Student's law with 4 + 6 m / excess.
    """
    lasting = model.noise.level * span
    terms = (lasting + jump) ** 2 / (lasting * model.noise.level + jump * jump)
    freedom = _HEAVIEST + 6 * terms / max(model.state.excess, 1e-6)
    return float(freedom * math.expm1(price / freedom))


@helper
def same_shock(first: Record, second: Record) -> bool:
    """Whether two events are decays from one time, which together draw one shock."""
    return bool(first.kind == SHOCK and second.kind == SHOCK and first.position == second.position)


@helper
def price_of_events(model: Model) -> float:
    """What the events were last judged to cost."""
    total = 0.0
    for j in range(model.state.events):
        total += model.events[j].price
    return total


@helper
def propose(kind: int, position: int, decay: float, promise: float, model: Model) -> None:
    """Append an event of size 0, if there is room. `sort_events` must follow."""
    state = model.state
    if state.events < len(model.events) - 1:
        event = model.events[state.events]
        event.kind = kind
        event.position = position
        event.decay = decay
        event.size = 0.0
        event.precision = 0.0
        event.price = promise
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
        elif events[j].precision == 0:
            continue
        events[kept - 1] = events[j]
    model.state.events = kept


@helper
def neighbour(place: int, way: int, kind: int, model: Model) -> int:
    """The time of the next fitted event of a kind, going one `way` from a place in the list; or that end's."""
    place += way
    while 0 <= place < model.state.events:
        if model.events[place].kind == kind and model.events[place].precision > 0:
            return int(model.events[place].position)
        place += way
    return int(model.state.count) if way > 0 else 0
