"""The estimator options: defaulted and checked here alone."""

import difflib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.mean.records import MAX_SEASONS
from tdfast._engine.keywords import Options
from tdfast._support import checks
from tdfast.theory import _constants, _families
from tdfast.theory._deltas import checked_sequence
from tdfast.theory._kernel import Kernel

MAX_Q = 10
MAX_DEPENDENCE = 100
MAX_BANDWIDTH = 10**8
RULES = {"auto": records.AUTO_RULE, "ar1": records.AR1_RULE, "nonparametric": records.NONPARAMETRIC_RULE}
NAN_POLICIES = ("propagate", "raise", "omit", "pairwise")
_WHITENINGS = {"global": records.GLOBAL_WHITENING, "local": records.LOCAL_WHITENING}


class Specification(NamedTuple):
    """An estimator with every default filled in. It is hashable, so its plan is made once."""

    kernel: Kernel
    ratio: float
    order: int
    sequence: tuple[float, ...] | None
    power: int
    rule: int
    bandwidth: int  # 0 unless one is fixed for all series
    dependence: int  # -1 unless b-dependent
    detrend: str  # "all", "steps", "smooth", or "" for none
    periods: tuple[float, ...]
    find_periods: bool
    whitening: int
    trim: int
    divide_by_n: bool
    nan_policy: str
    fall_back: bool
    around: int | None = None  # for a test, the null's mean: see `kernels_jit.statistics.partial_sums`
    hong: bool = False
    model_df: int = 0
    pointwise: bool = False
    integrated: bool = False
    for_test: bool = False
    beside_steps: bool = False  # the null's line has steps beside it
    of_scores: bool = False  # the variance is that of the slope's scores, as in a classical regression
    smoothed: bool = False  # a smoother follows
    false_alarms: float = 0.0  # the chance of a false step to aim for, or 0 for the usual penalty

    @property
    def keeps_seasonal(self) -> bool:
        """Whether the seasons are wanted as curves."""
        return self.around is not None or self.smoothed

    @property
    def seasonal(self) -> bool:
        """Whether a season may be removed."""
        return self.find_periods or bool(self.periods)

    @property
    def fits_mean(self) -> bool:
        """Whether the mean stage runs. The automatic rule needs its working model even for a constant mean."""
        return bool(self.detrend) or self.seasonal or self.rule == records.AUTO_RULE

    @property
    def closes_gaps(self) -> bool:
        """Whether the variance wanted is that of the values present, end to end."""
        return self.for_test or self.hong

    @property
    def plain(self) -> bool:
        """Whether nothing but a pilot comes between the input and the paper's estimator."""
        steps_in = self.whitening or self.trim or self.dependence >= 0 or self.pointwise or self.hong
        return not (self.fits_mean or steps_in or self.keeps_seasonal or self.nan_policy == "pairwise")

    @property
    def default_variance(self) -> bool:
        """Whether this is v with the filter left to the automatic rule."""
        return self.whitening == records.CHOSEN_WHITENING and not (self.integrated or self.pointwise)

    @property
    def default_spectrum(self) -> bool:
        """Whether this is a spectrum at one bandwidth, with the filter left to the automatic rule."""
        return self.whitening == records.CHOSEN_WHITENING and self.integrated


_NAMES = frozenset(Options.__annotations__)


def check_names(options: Mapping[str, Any], allowed: frozenset[str] = _NAMES) -> None:
    """Refuse an unknown keyword."""
    for name in options.keys() - allowed:
        near = difflib.get_close_matches(name, allowed, 1)
        hint = f"did you mean {near[0]!r}?" if near else f"the options are {', '.join(sorted(allowed))}"
        raise TypeError(f"unexpected keyword argument {name!r}: {hint}")


def _differences(differencing: Any, order: Any, sequence: Any) -> tuple[float, int, tuple[float, ...] | None]:
    ratio = _constants.checked_ratio(differencing)
    m = (3 if ratio else 0) if order is None else checks.integer("order", order, 0, records.MAX_ORDER)
    if sequence is not None:
        sequence = tuple(checked_sequence(sequence).tolist())
        if order is not None and m != len(sequence) - 1:
            raise ValueError(f"order must be {len(sequence) - 1} for a sequence of that length, got {order}")
        m = len(sequence) - 1
    if m and not ratio:
        raise ValueError(f"order and sequence must be left out with differencing='none', got order {m}")
    return ratio, m, sequence


def _kernel(given: Any, q: Any, tight: bool, raised_by: int) -> Kernel:
    order = 2 if q is None else checks.integer("q", q, 1, MAX_Q)
    if given is None:
        return _families.kernel("smooth" if tight else "polynomial", order + raised_by)
    if isinstance(given, str) and given in _families.FAMILIES:
        return _families.kernel(given, order + (raised_by if q is None else 0))
    return _families.with_order(_families.as_kernel(given), order)


def _rule(bandwidth: Any) -> tuple[int, int]:
    if isinstance(bandwidth, str) or bandwidth is None:
        return RULES[checks.choice("bandwidth", bandwidth, RULES, "an integer")], 0
    if np.ndim(bandwidth) > 0:
        return records.FIXED_RULE, 0
    return records.FIXED_RULE, checks.integer("bandwidth", np.asarray(bandwidth).item(), 1, MAX_BANDWIDTH)


def _whitening(prewhiten: Any, differenced: bool, may_choose: bool) -> int:
    if prewhiten is None:
        return records.CHOSEN_WHITENING if may_choose else records.NO_WHITENING
    if isinstance(prewhiten, bool | np.bool_):
        return _WHITENINGS["local" if differenced else "global"] if prewhiten else records.NO_WHITENING
    return _WHITENINGS[checks.choice("prewhiten", prewhiten, _WHITENINGS, "True or False")]


def _trim(trim: Any) -> int:
    if isinstance(trim, str):
        checks.choice("trim", trim, ["auto"], "a count")
        return records.AUTO_TRIM
    return checks.integer("trim", trim, 0, 10**12)


def _detrending(detrend: Any, by_default: bool) -> str:
    if isinstance(detrend, bool | np.bool_) or detrend is None:
        return "all" if (by_default if detrend is None else detrend) else ""
    return checks.choice("detrend", detrend, ("steps", "smooth"), "True or False")


def _periods(period: Any) -> tuple[tuple[float, ...], bool]:
    """The periods that are given, and whether to look for some."""
    if period is None:
        return (), False
    if isinstance(period, str):
        return (), bool(checks.choice("period", period, ["auto"], "None, a length in observations or several"))
    periods = checks.vector("period", period, 1, MAX_SEASONS)
    if periods.min() < 2:
        raise ValueError(f"period must be at least 2 observations, got {periods.min():g}")
    return tuple(dict.fromkeys(periods.tolist())), False


def specify(options: Mapping[str, Any], p: Any, nan_policy: Any, keeps_peaks: bool = False) -> Specification:
    """Check the options, alone and together. A function that `keeps_peaks` removes no season unless asked to."""
    check_names(options)
    get = options.get
    power = checks.integer("p", p, 0, _constants.MAX_POWER)
    ratio, order, sequence = _differences(get("differencing", "tight"), get("order"), get("sequence"))
    rule, bandwidth = _rule(get("bandwidth", "auto"))
    dependence = -1
    if get("max_dependence") is None:
        kernel = _kernel(get("kernel"), get("q"), ratio == 1, power if ratio == 1 and order else 0)
    else:
        dependence = checks.integer("max_dependence", get("max_dependence"), 0, MAX_DEPENDENCE)
        if get("kernel") is not None or get("q") not in (None, 2) or rule != records.AUTO_RULE or 0 < ratio < 1:
            raise ValueError("max_dependence fixes kernel, q and bandwidth, and needs a differencing ratio from 1 on")
        kernel, rule, bandwidth = _families.truncated(), records.FIXED_RULE, 2 * dependence + 1
    ratio = ratio if order else 0.0
    _constants.check_kernel(kernel, ratio, power)
    automatic = rule == records.AUTO_RULE
    may_choose = automatic and power == 0 and kernel.origin_exponent < math.inf
    whitening = _whitening(get("prewhiten"), order > 0, may_choose)
    if whitening and (power or dependence >= 0):
        raise ValueError(f"prewhiten must be off with p above 0 or max_dependence, got {get('prewhiten')!r}")
    detrend = _detrending(get("detrend"), automatic and order > 0)
    periods, find_periods = _periods(get("period", "auto" if automatic and detrend and not keeps_peaks else None))
    return Specification(
        kernel,
        ratio,
        order,
        sequence,
        power,
        rule,
        bandwidth,
        dependence,
        detrend=detrend,
        periods=periods,
        find_periods=find_periods,
        whitening=whitening,
        trim=_trim(get("trim", 0)),
        divide_by_n=checks.choice("divisor", get("divisor", "differences"), ("differences", "n")) == "n",
        nan_policy=checks.choice("nan_policy", nan_policy, NAN_POLICIES),
        fall_back=automatic,
    )
