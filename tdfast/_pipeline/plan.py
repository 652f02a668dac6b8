"""A specification, turned once into the records and tables that the loops read."""

import functools
import math
from typing import NamedTuple

import numpy as np

from kernels_jit import records, tuning
from kernels_jit.mean.records import MEAN_PLAN
from kernels_jit.records import Floats, Records, differencing_lag
from kernels_jit.tuning import Tuning
from tdfast._pipeline.loading import gap_rule
from tdfast._pipeline.options import Specification
from tdfast.theory._constants import Constants, inconsistency, leading_constants
from tdfast.theory._deltas import autocorrelations
from tdfast.theory._sequences import dependent_sequences, solved_sequence

LEAST_FOR_MEAN = 10  # values
_PILOTS = (records.AR1_RULE, records.NONPARAMETRIC_RULE)


class Plan(NamedTuple):
    """`record`, `mean` and `tuning` hold one record each. `doubt` is a warning for each call that uses the plan."""

    spec: Specification
    record: Records
    pieces: Floats
    least_length: int
    doubt: str | None
    mean: Records
    tuning: Records
    pointwise: bool  # each frequency has its own bandwidth
    default_variance: bool  # this is v, with the filter left to the automatic rule
    default_spectrum: bool  # this is a spectrum at one bandwidth, with the filter left to that rule
    plain: bool  # nothing but a pilot comes between the input and the paper's estimator

    @property
    def adaptive_sequence(self) -> bool:
        """Whether each series gets its own difference sequence."""
        return self.spec.dependence >= 0 and self.spec.sequence is None and self.spec.order > 1


def _polylog(moment: int) -> list[float]:
    """The coefficients of Li_{-moment}(z) in u, u^2, ..., where u = z / (1 - z)."""
    row = [1.0]
    for _ in range(moment):  # z d/dz is u (1 + u) d/du
        row = [(j + 1) * same + j * lower for j, (same, lower) in enumerate(zip([*row, 0], [0, *row], strict=True))]
    return row


def length_for(spec: Specification, bandwidth: int) -> int:
    """The least n at a given bandwidth."""
    lost = (spec.whitening != records.NO_WHITENING) + spec.order * differencing_lag(spec.ratio, bandwidth)
    return lost + max(bandwidth, 2, spec.trim + 1)


def with_shared_sequence(spec: Specification) -> Specification:
    """The specification with one sequence for all series, which the b-dependent estimator otherwise varies."""
    shared = spec.sequence or tuple(solved_sequence(spec.kernel, spec.order, spec.ratio, spec.power).tolist())
    return spec._replace(sequence=shared)


def _least_length(spec: Specification, least_bandwidth: int) -> int:
    needs = [length_for(spec, spec.bandwidth or 1)]
    whitened = spec.whitening != records.NO_WHITENING
    if spec.rule != records.FIXED_RULE:
        pilot = 15 if spec.rule == records.NONPARAMETRIC_RULE and spec.ratio > 1 else 10
        capped = 2 * (spec.order * differencing_lag(spec.ratio, least_bandwidth) + least_bandwidth)
        needs.append(max(pilot, capped, 2 * spec.trim + 2) + whitened)
    needs += [
        LEAST_FOR_MEAN * spec.fits_mean,
        math.ceil(2 * max(spec.periods, default=0)),
        15 * (spec.whitening == records.LOCAL_WHITENING),
        spec.dependence + 3,
    ]
    return max(needs)


def _doubt(spec: Specification, delta: Floats) -> str | None:
    kernel = spec.kernel
    reason = inconsistency(kernel, delta, spec.ratio, spec.power)
    if reason is None and spec.ratio == 1 and kernel.origin_exponent > kernel.boundary_exponent:
        return (
            f"{kernel!r} is less flat at its boundary than at its origin, so tight differencing loses the optimal "
            "rate; td.theory.centrosymmetrize(kernel) restores it"
        )
    return reason


def _pilot_fields(spec: Specification, found: Constants) -> dict[str, float]:
    origin, boundary = spec.kernel._origin.flat_width, spec.kernel._boundary.flat_width
    if found.rate == math.inf:
        return {"flat_width": (min(origin, spec.ratio - 1 + boundary) if spec.ratio >= 1 else 0) or origin}
    if spec.rule in _PILOTS and found.rate % 1:
        raise ValueError(f"bandwidth must be 'auto' or a number for a kernel of order {found.rate}, got a pilot")
    return {"rate": int(found.rate), "bias": found.bias}


def _tuning(spec: Specification, tuned: Tuning | None) -> Records:
    chosen = tuned or (tuning.FOR_ESTIMATES if spec.detrend else tuning.FOR_STATIONARY)
    return (chosen if spec.detrend else chosen._replace(**tuning.WITHOUT_TREND)).record()


def _mean_plan(spec: Specification, others: dict[str, float]) -> Records:
    record = np.zeros(1, MEAN_PLAN)
    record["steps"] = spec.detrend in ("all", "steps")
    record["smooth"] = spec.detrend in ("all", "smooth")
    record["given"] = len(spec.periods)
    record["periods"][0, : len(spec.periods)] = spec.periods
    record["find_periods"] = spec.find_periods
    record["fill_gaps"] = spec.automatic
    for name, value in others.items():
        record[name] = value
    record["line"] |= record["smooth"]
    return record


@functools.lru_cache(maxsize=128)
def make_plan(
    spec: Specification,
    *,
    integrated: bool = False,
    pointwise: bool = False,
    fall_back: bool = False,
    least_bandwidth: int = 1,
    least_length: int = 0,
    tuned: Tuning | None = None,
    **mean: float,
) -> Plan:
    """Solve the sequence and tabulate what every series shares.

    A rule aims at frequency 0, unless at the `integrated` error of a spectrum or at its `pointwise` one. A negative
    estimate may `fall_back` to Bartlett's kernel. The other keywords replace what the options imply: the `mean` ones
    are fields of a `MEAN_PLAN`.
    """
    kernel, size = spec.kernel, spec.order + 1
    sequence = solved_sequence(kernel, spec.order, spec.ratio, spec.power) if spec.sequence is None else spec.sequence
    delta = autocorrelations(np.asarray(sequence))
    found = leading_constants(kernel, delta, spec.ratio, spec.power)
    least_bandwidth = max(least_bandwidth, 2 if spec.power and not spec.bandwidth else 1)
    least_length = least_length or _least_length(spec, least_bandwidth)
    record = np.zeros(1, records.PLAN)
    fields = {
        **{name: value for name, value in spec._asdict().items() if name in (record.dtype.names or ())},
        **_pilot_fields(spec, found),
        "variance": found.variance,
        "least_variance": 0 if spec.power else 4 * delta @ delta - 2,  # that of gamma_0 alone
        "least_bandwidth": least_bandwidth,
        "least_length": least_length,
        "kernel_order": min(math.ceil(min(kernel.origin_exponent, 99)), 2 if found.rate == math.inf else 99),
        "unbounded": not kernel._bounded,
        "gaps": gap_rule(spec.nan_policy),
        "integrated": integrated,
        "pointwise": pointwise,
        "fall_back": fall_back or spec.automatic,
    }
    for name, value in fields.items():
        record[name] = value
    chooses_filter = spec.whitening == records.CHOSEN_WHITENING
    steps_in = spec.fits_mean or spec.whitening or spec.dependence >= 0 or spec.fractional or pointwise
    made = Plan(
        spec,
        record,
        kernel._pieces,
        least_length,
        _doubt(spec, delta),
        _mean_plan(spec, {"for_noise": spec.automatic and not (chooses_filter and integrated), **mean}),
        _tuning(spec, tuned),
        pointwise,
        default_variance=chooses_filter and not (integrated or pointwise),
        default_spectrum=chooses_filter and integrated,
        plain=not steps_in and spec.nan_policy != "pairwise",
    )
    plan = record[0]
    plan["deltas"][:size], plan["sequences"][0, :size] = delta, sequence
    if made.adaptive_sequence:
        plan["sequences"][1:, :size] = dependent_sequences(spec.order)
    for row, moment in enumerate((spec.power + plan["rate"]) * np.array([1, 2])):
        plan["polylogs"][row, : moment + 1] = _polylog(moment)
    lags = np.arange(records.TABLED_BANDWIDTHS)
    plan["weights"][1:] = kernel(lags / (lags[:, None] + 1))
    return made
