"""The long-run variance and spectrum of series that arrive a chunk at a time."""

from __future__ import annotations

import math
import reprlib
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.records import GAP
from tdfast._methods import kit
from tdfast._methods.spectra.frequencies import checked_grid
from tdfast._methods.spectra.spectrum import Spectrum, spectrum_fields
from tdfast._methods.variance import LongRunVariance, variance_fields
from tdfast._panel.labels import Labels
from tdfast._pipeline import stretches
from tdfast._pipeline.keywords import SumOptions
from tdfast._run.advice import USUAL_GUIDE, refuse_gaps
from tdfast._run.entry import Job, finish
from tdfast._run.rows import copy_values, has_gaps
from tdfast._run.threads import worker_count
from tdfast._support.alerts import warn
from tdfast._support.extras import require
from tdfast._support.kinds import NanPolicy

if TYPE_CHECKING:
    from typing_extensions import Unpack


MAX_BANDWIDTH = 10**6
_OPTIONS = frozenset(SumOptions.__annotations__)
_FORMAT = 2  # of a pickled stream; the first always held sums
_GUIDE = {**USUAL_GUIDE, kit.Status.TOO_SHORT: kit.Advice("too short for the bandwidth so far", "add more values")}


_Held = stretches.Stretches | np.ndarray  # the sums, or a row of values for each series while that is the smaller


@kit.takes(SumOptions)
class Stream:
    """Wang and Chan's estimator for series that arrive a chunk at a time, in memory that does not grow.

    However the values are cut into chunks, merged or pickled, `lrv` and `spectrum` equal the one-shot calls to
    rounding. A call that raises leaves the stream as it was.

    Parameters
    ----------
    bandwidth : int
        The bandwidth l. A rule cannot be used, as it would need the whole series first.
    p, nan_policy, workers
        As for `lrv`.

    Notes
    -----
    For each series it keeps 3 l sums, and the first and last m h + l - 1 values, or just its values while
    those are fewer. Chunks are taken in the order given, as evenly spaced: their times are not read.

    Examples
    --------
    >>> x = td.simulate.arma(ar=[0.5]).sample(10_000, rng=1)
    >>> stream = td.Stream(bandwidth=20)
    >>> for chunk in np.array_split(x, 7):
    ...     stream = stream.update(chunk)
    >>> round(stream.lrv().estimate, 9) == round(td.lrv(x, bandwidth=20).estimate, 9)
    True
    """

    def __init__(
        self,
        bandwidth: float,
        *,
        p: int = 0,
        nan_policy: NanPolicy = "propagate",
        workers: int | None = None,
        **options: Unpack[SumOptions],
    ) -> None:
        kit.check_names(dict.fromkeys(options.keys() - kit.Options.__annotations__), _OPTIONS)
        spec = kit.specify({**options, "bandwidth": bandwidth}, p, nan_policy)
        if reason := stretches.obstacle(spec):
            raise ValueError(f"{reason} for a stream, which keeps only sums over time; got {bandwidth=!r}, {options}")
        kit.check_names(options, _OPTIONS)
        if spec.bandwidth > MAX_BANDWIDTH:
            raise ValueError(f"bandwidth must be at most {MAX_BANDWIDTH:,} for a stream, got {bandwidth}")
        self._plan = kit.make_plan(spec)
        self._how = kit.Execution(None if workers is None else worker_count(workers))
        self._state: tuple[Labels, _Held] | None = None  # replaced whole, so never half changed
        if self._plan.doubt:
            warn(self._plan.doubt)

    def _earlier(self, labels: Labels, name: str) -> tuple[Labels, _Held]:
        """What the stream holds, if series with these labels can extend it."""
        if self._state is None:
            return labels, np.empty((math.prod(labels.shape), 0))
        own = self._state[0]
        if labels.shape != own.shape:
            raise ValueError(f"{name} must have the shape {own.shape} beside its time axis, got {labels.shape}")
        if (names := labels.all_names()) is not None and (known := own.all_names()) not in (None, names):
            raise ValueError(f"{name} must have the series {reprlib.repr(known)}, got {reprlib.repr(names)}")
        return self._state

    def _summed(self, held: _Held) -> stretches.Stretches:
        if not isinstance(held, np.ndarray):
            return held
        return stretches.extended(self._plan, stretches.empty(self._plan.spec, len(held)), held, self._how)

    def _extended(self, earlier: _Held, values: Any) -> _Held:
        length = values.shape[-1]
        if not isinstance(earlier, np.ndarray) or earlier.shape[1] + length > stretches.row_size(self._plan.spec):
            return stretches.extended(self._plan, self._summed(earlier), values, self._how)
        later = np.empty(values.shape)
        copy_values(later, values)
        return np.hstack([earlier, later.reshape(len(earlier), length)])

    def _adopt(self, labels: Labels, whole: _Held) -> Stream:
        if self._plan.spec.nan_policy == "raise":
            gaps = GAP * has_gaps(whole) if isinstance(whole, np.ndarray) else whole.described["status"]
            refuse_gaps(gaps, labels)
        self._state = labels, whole
        return self

    def update(self, chunk: object) -> Stream:
        """Append values, with time down axis 0, and return the stream.

        The first chunk sets the series' shape and labels. It may be anything that `lrv` takes but a long frame.
        """
        panel = kit.as_panel(chunk, 0, {}, "propagate", dated=False)
        labels, earlier = self._earlier(panel.labels, "chunk")
        if not panel.lazy or panel.length < stretches.row_size(self._plan.spec):
            return self._adopt(labels, self._extended(earlier, panel.values.compute() if panel.lazy else panel.values))
        values = panel.values.rechunk(dict.fromkeys(range(len(labels.shape)), -1))
        (block,) = require("dask", "dask").compute(
            *stretches.reduced_in_time(self._plan, values, kit.Execution(1)).to_delayed().flat
        )
        return self._adopt(labels, stretches.joined(self._plan, self._summed(earlier), block.stretches))

    def merge(self, later: Stream) -> Stream:
        """Append the stretch of time that another stream has seen, and return this one. The other is not changed."""
        if not isinstance(later, Stream):
            raise TypeError(f"later must be a Stream, got {type(later).__name__}")
        own, other = self._options(), later._options()
        for name in (name for name in own if own[name] != other[name]):
            raise ValueError(f"later must have the same options, but its {name} is {other[name]!r}, not {own[name]!r}")
        if later._state is None:
            return self
        labels, earlier = self._earlier(later._state[0], "later")
        held = later._state[1]
        if isinstance(held, np.ndarray):
            return self._adopt(labels, self._extended(earlier, held))
        return self._adopt(labels, stretches.joined(self._plan, self._summed(earlier), held))

    def _fields(self, job: Job, coordinate: kit.Coordinate | None = None) -> dict[str, Any]:
        labels, held = self._state or (Labels(()), np.empty((1, 0)))
        if not isinstance(held, np.ndarray):
            fields = job(stretches.SummedRows(held), None, self._how)
        elif held.shape[1]:
            fields = job(kit.Rows(held, held.shape[1]), None, self._how)
        else:  # one value is too short for any bandwidth, as none is
            fields = job(kit.Rows(np.zeros((len(held), 1)), 1), None, self._how)
            fields["nobs"][:] = 0
        unread = kit.Panel(None, labels, 0, nan_policy=self._plan.spec.nan_policy)
        return kit.labelled_fields(labels, finish(fields, unread, _GUIDE), coordinate)

    def lrv(self) -> LongRunVariance:
        """The long-run variance of all values so far. While they are too few it is NaN, with a status."""
        fields = self._fields(lambda *given: variance_fields(self._plan, *given))
        return LongRunVariance(p=self._plan.spec.power, **fields)

    def spectrum(
        self,
        frequencies: ArrayLike | None = None,
        *,
        fs: float = 1.0,
        scaling: Literal["angular", "density"] = "angular",
    ) -> Spectrum:
        """The spectral density of all values so far. The arguments are those of `tdfast.spectrum`."""
        points, fs, grid = checked_grid(frequencies, fs, scaling)
        fields = self._fields(
            lambda *given: spectrum_fields(self._plan, grid, False, *given), kit.Coordinate("frequency", points)
        )
        return Spectrum(frequencies=points, p=self._plan.spec.power, fs=fs, scaling=scaling, pointwise=False, **fields)

    def _options(self) -> dict[str, Any]:
        """With every default filled in, so that a stored stream does not depend on a later release's."""
        spec = self._plan.spec
        return {
            "bandwidth": spec.width or spec.bandwidth,
            "p": spec.power,
            "nan_policy": spec.nan_policy,
            "kernel": spec.kernel,
            "differencing": spec.ratio or "none",
            "divisor": "n" if spec.divide_by_n else "differences",
            "sequence": self._plan.record["sequences"][0, 0, : spec.order + 1].round(12).tolist(),
        }

    def __getstate__(self) -> dict[str, Any]:
        spec = self._plan.spec
        exact = self._plan.record["sequences"][0, 0, : spec.order + 1].tolist()
        state = {"format": _FORMAT, "options": self._options() | {"sequence": exact}, "workers": self._how.asked}
        if self._state is None:
            return state
        labels, held = self._state
        if isinstance(held, np.ndarray):
            return state | {"labels": labels, "values": held}
        columns = {name: held.described[name].copy() for name in held.described.dtype.names or ()}
        return state | {"labels": labels, "stretches": columns, "rows": held.rows}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError(f"this stream was stored in format {state['format']}: upgrade tdfast to open it")
        options = dict(state["options"])
        p, nan_policy, sequence = (options.pop(name) for name in ("p", "nan_policy", "sequence"))
        spec = kit.specify({**options, "order": len(sequence) - 1}, p, nan_policy)
        self._plan = kit.make_plan(spec._replace(sequence=tuple(sequence), kernel=options["kernel"]))
        self._how = kit.Execution(state["workers"])
        self._state = (state["labels"], state["values"]) if "values" in state else None
        if "rows" in state:
            described = stretches.empty(spec, len(state["rows"])).described
            for name, column in state["stretches"].items():
                described[name] = column
            self._state = state["labels"], stretches.Stretches(described, np.array(state["rows"], np.float64))

    def __repr__(self) -> str:
        held = "no values yet"
        if self._state is not None:
            kept = self._state[1]
            counts = (~np.isnan(kept)).sum(axis=1) if isinstance(kept, np.ndarray) else kept.described["nobs"]
            held = f"{len(counts):,} series of up to {counts.max(initial=0):,} values"
        return f"Stream(bandwidth={self._options()['bandwidth']:g}) with {held}"


Stream.__module__ = "tdfast"  # a pickle then names no private module


def _streamed(x: Any, bandwidth: int = 4, **options: Any) -> LongRunVariance:
    return Stream(bandwidth, **options).merge(Stream(bandwidth, **options).update(x)).lrv()


METHOD = kit.Method(Stream, LongRunVariance, SumOptions, on_panel=_streamed)
