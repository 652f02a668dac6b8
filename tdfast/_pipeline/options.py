"""The estimator options: defaulted and checked here alone."""

import difflib
import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.mean.records import MAX_SEASONS
from tdfast._panel.calendar import NAN_POLICIES
from tdfast._pipeline.keywords import Options
from tdfast._support import checks
from tdfast._support.extras import is_instance
from tdfast.theory import _constants, _families
from tdfast.theory._deltas import checked_sequence
from tdfast.theory._kernel import Kernel

MAX_Q = 10
MAX_DEPENDENCE = 100
MAX_BANDWIDTH = 10**8
MAX_PERIOD = 10**12
RULES = {
    "auto": records.AUTO_RULE,
    "ar1": records.AR1_RULE,
    "nonparametric": records.NONPARAMETRIC_RULE,
    "newey-west": records.NEWEY_WEST_RULE,
    "andrews": records.ANDREWS_RULE,
}
# For each kernel: Andrews' constant, to the digits that arch and sandwich use, and Newey and West's rate of lags.
CLASSICAL_KERNELS = {
    "bartlett": (1.1447, 2 / 9),
    "parzen": (2.6614, 4 / 25),
    "tukey-hanning": (1.7462, 4 / 25),
    "quadratic-spectral": (1.3221, 2 / 25),
}
_USUAL_KERNELS = {records.NEWEY_WEST_RULE: "bartlett", records.ANDREWS_RULE: "quadratic-spectral"}
_WHITENINGS = {"global": records.GLOBAL_WHITENING, "local": records.LOCAL_WHITENING, "var": records.VAR_WHITENING}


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
    fractional: bool = False  # whether bandwidths may be
    width: float = 0.0  # the one bandwidth, if it is

    @property
    def automatic(self) -> bool:
        """Whether the bandwidth is "auto"."""
        return self.rule == records.AUTO_RULE

    @property
    def classical(self) -> bool:
        """Whether the rule is Newey and West's or Andrews'."""
        return self.rule in _USUAL_KERNELS

    @property
    def seasonal(self) -> bool:
        """Whether a season may be removed."""
        return self.find_periods or bool(self.periods)

    @property
    def fits_mean(self) -> bool:
        """Whether the mean stage runs. The automatic rule needs its working model even for a constant mean."""
        return bool(self.detrend) or self.seasonal or self.rule == records.AUTO_RULE


_NAMES = frozenset(Options.__annotations__)
_IMMUTABLE = {str, int, float, bool, type(None)}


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


def _rule(bandwidth: Any) -> int:
    named = isinstance(bandwidth, str) or bandwidth is None
    return RULES[checks.choice("bandwidth", bandwidth, RULES, "a number")] if named else records.FIXED_RULE


def _fixed_bandwidth(bandwidth: Any, differenced: bool) -> tuple[float, bool]:
    """The one bandwidth, or 0 if each series has its own, and whether any is fractional."""
    values = np.asarray(bandwidth) if not is_instance(bandwidth, "xarray", "Dataset") else np.zeros(1, int)
    fractional = not differenced and values.dtype.kind == "f" and bool((values != np.floor(values)).any())
    if values.ndim:
        return 0, fractional
    if fractional:
        return checks.real("bandwidth", values.item(), 0, MAX_BANDWIDTH), True
    return checks.integer("bandwidth", values.item(), 1, MAX_BANDWIDTH), False


def _check_classical(name: str, kernel: Kernel, order: int, power: int) -> None:
    if order or power:
        raise ValueError(f"differencing must be 'none' and p 0 for bandwidth={name!r}, got order {order} and p {power}")
    if kernel.name not in CLASSICAL_KERNELS or kernel != _families.kernel(kernel.name):
        raise ValueError(f"kernel must be one of {', '.join(CLASSICAL_KERNELS)} for bandwidth={name!r}, got {kernel!r}")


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
        return (), bool(
            checks.choice("period", period, ["auto"], "None, a length in observations or from the calendar, or several")
        )
    periods = checks.vector("period", period, 1, MAX_SEASONS)
    wrong = periods[(periods < 2) | (periods > MAX_PERIOD)]
    if wrong.size:
        raise ValueError(f"period must be at least 2 observations and at most {MAX_PERIOD:,}, got {wrong[0]:g}")
    return tuple(dict.fromkeys(periods.tolist())), False


def specify(options: Mapping[str, Any], p: Any, nan_policy: Any, keeps_peaks: bool = False) -> Specification:
    """Check the options, alone and together. A function that `keeps_peaks` removes no season unless asked to."""
    if {type(p), type(nan_policy), *map(type, options.values())} <= _IMMUTABLE:
        return _remembered(p, nan_policy, keeps_peaks, **options)
    return _specify(options, p, nan_policy, keeps_peaks)


@functools.lru_cache(maxsize=128, typed=True)
def _remembered(p: Any, nan_policy: Any, keeps_peaks: bool, /, **options: Any) -> Specification:
    return _specify(options, p, nan_policy, keeps_peaks)


def _specify(options: Mapping[str, Any], p: Any, nan_policy: Any, keeps_peaks: bool) -> Specification:
    check_names(options)
    get = options.get
    power = checks.integer("p", p, 0, _constants.MAX_POWER)
    rule = _rule(get("bandwidth", "auto"))
    classical = rule in _USUAL_KERNELS
    differencing = get("differencing", "none" if classical else "tight")
    ratio, order, sequence = _differences(differencing, get("order"), get("sequence"))
    bandwidth, fractional = (
        _fixed_bandwidth(get("bandwidth"), order > 0) if rule == records.FIXED_RULE else (0, classical)
    )
    dependence = -1
    if get("max_dependence") is None:
        given = _USUAL_KERNELS.get(rule) if get("kernel") is None else get("kernel")
        kernel = _kernel(given, get("q"), ratio == 1, power if ratio == 1 and order else 0)
    else:
        dependence = checks.integer("max_dependence", get("max_dependence"), 0, MAX_DEPENDENCE)
        if get("kernel") is not None or get("q") not in (None, 2) or rule != records.AUTO_RULE or 0 < ratio < 1:
            raise ValueError("max_dependence fixes kernel, q and bandwidth, and needs a differencing ratio from 1 on")
        kernel, rule, bandwidth = _families.truncated(), records.FIXED_RULE, 2 * dependence + 1
    ratio = ratio if order else 0.0
    if classical:
        _check_classical(options["bandwidth"], kernel, order, power)
    _constants.check_kernel(kernel, ratio, power)
    automatic = rule == records.AUTO_RULE
    may_choose = automatic and power == 0 and kernel.origin_exponent < math.inf
    whitening = _whitening(get("prewhiten"), order > 0, may_choose)
    if whitening and (power or dependence >= 0):
        raise ValueError(f"prewhiten must be off with p above 0 or max_dependence, got {get('prewhiten')!r}")
    detrend = _detrending(get("detrend"), automatic and order > 0)
    seasonal = automatic and (order > 0 or bool(detrend))
    periods, find_periods = _periods(get("period", "auto" if seasonal and not keeps_peaks else None))
    return Specification(
        kernel,
        ratio,
        order,
        sequence,
        power,
        rule,
        math.ceil(bandwidth),
        dependence,
        detrend=detrend,
        periods=periods,
        find_periods=find_periods,
        whitening=whitening,
        trim=_trim(get("trim", 0)),
        divide_by_n=checks.choice("divisor", get("divisor", "differences"), ("differences", "n")) == "n",
        nan_policy=checks.choice("nan_policy", nan_policy, NAN_POLICIES),
        fractional=fractional,
        width=bandwidth * fractional,
    )
