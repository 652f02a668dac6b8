"""Every method, over lengths on both sides of each internal block size and options up to their limits.

`test_bounds.py` runs it where every access is checked. Any error but a refusal of the arguments ends it.
"""

import warnings

import numpy as np
import pandas as pd

import tdfast as td
from tdfast._methods.index import methods

# Vectors, tiles, tables of lags, the grid of `segments`, kept workspaces, periodograms and chunks are powers of two.
EDGES = [*(2**power for power in range(2, 18)), 20, 40, 48, 100, 770]
LENGTHS = sorted({edge + offset for edge in EDGES for offset in (-1, 0, 1)} | {2100, 2**20 + 1})
_LONG = 5000  # values, from which options that cost their square are left out

SHARED = {
    "bandwidth": ["auto", "auto", "auto", "ar1", "nonparametric", "newey-west", "andrews", 1, 63, 65, 225, 1000],
    "differencing": ["tight", "loose", "none", 1.5],
    "order": [1, 10],
    "q": [1, 10],
    "kernel": ["bartlett", "dual-flat", "parzen"],
    "trim": ["auto", 7],
    "max_dependence": [0, 100],
    "detrend": [True, False, "steps", "smooth"],
    "period": [None, 2, 365.25, [2, 3, 7, 12.5, 24, 168]],
    "prewhiten": [False, "global", "local", "var"],
}
OWN = {
    "lrv": {"p": [1, 4]},
    "spectrum": {"p": [4], "pointwise": [True], "frequencies": [[0.5], np.linspace(0, 0.5, 1025)]},
    "segments": {"count": [1, 2, 100, 200]},
    "change_points": {"kinds": ["all"], "level": [1e-9, 0.5]},
    "smooth_trend": {"window": [1, 30, 10**5]},
    "trend_test": {"steps": [True]},
    "kpss_test": {"trend": ["n", "ct"]},
    "rolling_lrv": {"window": [20, 64, 513], "step": [31, 997]},
    "autocovariance": {"max_lag": [0, 63, 64, 300], "lag": [1, 100]},
    "effective_sample_size": {"method": ["mean", "tail"], "chain_axis": [1]},
    "mann_kendall": {"correction": [None, "hamed-rao"], "period": [2, 12.5, 1000]},
}


def panel(rng, n):
    t = np.arange(n)
    means = [
        0 * t,
        12 * (t // rng.integers(3, 40) % 2),
        30 * rng.standard_normal(n // 8 + 1)[t // 8],
        rng.standard_normal(n).cumsum(),
        9 * np.sin(t * rng.uniform(0.01, 3)) + 40 * np.exp(-(t % 300) / 9),
        rng.standard_cauchy(n) ** 3,
        1e5 * np.sin(t * rng.uniform(1, 12) / n) + 12 * (t // rng.choice([30, n // 2 + 1]) % 2),
    ]
    x = np.array([means[i] for i in rng.permutation(len(means))[: None if n < _LONG else 2]]).T + rng.standard_normal(
        (n, 1)
    )
    return np.round(x / 4) if rng.random() < 0.2 else x


def options_for(rng, method):
    offered = {name: values for name, values in SHARED.items() if name in method.options.__annotations__}
    chosen = [name for name in offered if rng.random() < (0.6 if name == "bandwidth" else 0.12)]
    own = OWN.get(method.function.__name__, {})
    chosen += [name for name in own if rng.random() < 0.6]
    return {name: (values := (offered | own)[name])[rng.integers(len(values))] for name in chosen}


def one_call(rng, method, n):
    """Whether its arguments were taken."""
    x = panel(rng, n)
    options = options_for(rng, method)
    name = method.function.__name__
    if n > _LONG and (options.get("bandwidth") == "andrews" or "pointwise" in options or "max_dependence" in options):
        options = {}
    if n > _LONG and name == "rolling_lrv":
        options["step"] = n // 50
    if rng.random() < 0.3 and name != "panel_regression":
        x[rng.random(x.shape) < rng.choice([0.01, 0.6])] = np.nan
        options["nan_policy"] = rng.choice(["omit", "pairwise"]).item()
    if rng.random() < 0.1 and n < _LONG and name != "panel_regression":
        x = pd.DataFrame(x, pd.to_datetime(rng.exponential(1e5, n).cumsum(), unit="s"))
    try:
        result = method(x, **options)
        repr(result)
        if name == "mann_kendall":
            result.confidence_interval(0.999)
    except ValueError as error:
        if not any(word in str(error) for word in ("must", "needs", "fixes")):
            raise AssertionError(f"{name}, n = {n}, {options}") from error
        return False
    except Exception as error:
        raise AssertionError(f"{name}, n = {n}, {options}") from error
    return True


def sweep(seed=0):
    """The share of calls whose arguments were taken."""
    warnings.simplefilter("ignore", td.TdfastWarning)
    rng = np.random.default_rng(seed)
    taken = [
        one_call(rng, method, n)
        for method in methods()
        for n in LENGTHS
        if n < 2**20 or method.function in (td.lrv, td.spectrum, td.Stream)
        for _ in range(3 if n < _LONG and method.function is not td.segments else 1)  # its many pieces are slow
    ]
    td.segments(rng.standard_normal(2100), 100)
    models = [
        td.simulate.arma([0.1] * 9, [0.1] * 1000, shocks="t"),
        td.simulate.bilinear(),
        td.simulate.nonlinear_ma(5),
    ]
    for model in (td.simulate.arma(), *models):
        for n, count in [(1, 1), (7, 15), (8, 16), (33, 17), (2**18 + 1, 1), (1000, 600)]:
            for generator in ("numpy", "fast"):
                model.sample(n, count, rng=0, generator=generator)
    return np.mean(taken)
