"""Series, with the labels that their results get."""

from typing import Any, NamedTuple

from kernels_jit.records import Floats, Integers
from tdfast._panel.labels import Labels
from tdfast._panel.timeline import Timeline


class Ragged(NamedTuple):
    """Series of unequal lengths, end to end: number i is values[bounds[i] : bounds[i + 1]]."""

    values: Floats
    bounds: Integers


class Clock(NamedTuple):
    """A panel's times as they came, `what` to call them in a warning, and their `name`.

    A long frame has those of each series between its `bounds`. Unless they are `certain` to be times, they order
    nothing. Numbers may have declared `units`, such as "days since 1900-01-01".
    """

    times: Any
    what: str
    name: Any = None
    bounds: Integers | None = None
    certain: bool = True
    units: str = ""


class Layout(NamedTuple):
    """Where each value lies on the grid of times: `slots`, or None if it lies there already.

    Some rows may be `absent`, and the user's `nan_policy` is for the other gaps. A step has so many `seconds`, for all
    series or for each, and a name. The calendar's `year` is in seconds too. If the unit of the times was
    guessed, `guess` says so.

    Uneven times lie on no grid. Their slots only sort them, and `times` has them in that order, counted in usual steps,
    as are the `periods` that were named from the calendar.
    """

    slots: Integers | None
    absent: bool
    nan_policy: str
    seconds: Floats
    year: float
    step: str
    guess: str = ""
    times: Floats | None = None
    periods: tuple[float, ...] = ()


class Panel(NamedTuple):
    """`values` is `Ragged`, or a NumPy or Dask array of real numbers with time last. It is never written to."""

    values: Any
    labels: Labels
    length: int
    lazy: bool = False
    timeline: Timeline | None = None
    chains: int = 1  # that lie end to end in each series
    clock: Clock | None = None
    layout: Layout | None = None
    nan_policy: str = "propagate"  # for the engine, which sees an absent row as a gap
    suspect: Any = None  # which series the command line found a likely code for missing in

    @property
    def true_time(self) -> Layout | None:
        """The layout, if the times are uneven and the mean is to be fitted in them."""
        return self.layout if self.layout is not None and self.layout.times is not None else None

    @property
    def slots(self) -> Integers | None:
        """Those of its layout, if its values must be moved."""
        return None if self.layout is None else self.layout.slots

    @property
    def times(self) -> Timeline:
        """The labels of its times, which are positions unless the input had others."""
        return self.timeline or Timeline(self.length)
