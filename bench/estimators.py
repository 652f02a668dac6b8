"""The three estimators and the classical one, side by side."""

import timeit

import numpy as np

import tdfast as td
from bench import series
from bench.trials import log_error

ESTIMATORS = {
    "default": {},
    "paper's, cleaned: `prewhiten=False`": {"prewhiten": False},
    'paper\'s: `bandwidth="nonparametric"`': {"bandwidth": "nonparametric"},
    'paper\'s: `bandwidth="ar1"`': {"bandwidth": "ar1"},
    'classical: `bandwidth="newey-west"`': {"bandwidth": "newey-west"},
}


def _panels(n, count, rng):
    t = np.arange(1, n + 1)[:, None] / n
    modest = np.sin(2 * np.pi * t) + (t > rng.uniform(0.2, 0.8, count))
    means = [series.panel(rng, mean, count // 4, n) for mean in series.MEANS]
    return {
        "constant mean": series.panel(rng, series.short_memory, count, n),
        "wave and modest jump": series.panel(rng, series.short_memory, count, n) + modest,
        "lifelike means": np.hstack([series.panel(rng, series.short_memory, count // 4, n) + mean for mean in means]),
    }


def estimator_trial(n=1000, count=2000, seed=0):
    """The root mean square of log(estimate / v) under three kinds of mean, and microseconds a series under two."""
    panels, table = _panels(n, count, np.random.default_rng(seed)), {}
    for name, options in ESTIMATORS.items():

        def estimates(x, options=options):
            return td.lrv(x, nan_policy="pairwise" if np.isnan(x[:, -1]).any() else "omit", **options).estimate

        table[name] = {kind: log_error(estimates(x)) for kind, x in panels.items()}
        for kind in ("constant", "lifelike"):
            (x,) = (x for full, x in panels.items() if full.startswith(kind))
            seconds = min(timeit.repeat(lambda x=x: estimates(x), number=1, repeat=5))
            table[name][f"µs, {kind}"] = 1e6 * seconds / x.shape[1]
    return table


def share_of_the_paper(n=1000, count=2000, seed=0):
    """In words, how little of the default's work is done by differencing and the kernel."""
    x = np.hstack(list(_panels(n, count, np.random.default_rng(seed)).values()))
    default = td.lrv(x, nan_policy="pairwise")
    plain = td.lrv(x, nan_policy="pairwise", differencing="none", detrend=True)
    change = np.median(np.abs(plain.estimate / default.estimate - 1))
    return (
        f"The default's bandwidth is 1 in {np.mean(default.bandwidth == 1):.0%} of these series, "
        f"and without differencing its estimate moves by a median {change:.1%}.\n"
    )
