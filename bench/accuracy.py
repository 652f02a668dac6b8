"""The tables of docs/accuracy.md: python -m bench.accuracy"""

import warnings

import numpy as np

import tdfast as td
from bench import estimators, trials
from tdfast import simulate

NOISES = {
    "white": simulate.arma(),
    "AR .5": simulate.arma([0.5]),
    "AR -.5": simulate.arma([-0.5]),
    "AR .9": simulate.arma([0.9]),
    "ARMA11": simulate.arma([0.6], [0.6]),
    "MA -.5": simulate.arma(ma=[-0.5]),
    "MA lag 2": simulate.arma(ma=[0, 0.8]),
    "ARMA44": simulate.arma([0.8, -0.6, 0.4, -0.2], [0.7, 0.5, 0.3, 0.1]),
}
MEANS = {
    "constant": lambda t: 0 * t,
    "line": simulate.mean_function("A", 5),
    "sine": lambda t: np.sin(2 * np.pi * t),
    "jump 1": simulate.mean_function("B", 1),
    "jump 5": simulate.mean_function("B", 5),
    "cubic and 3 jumps": simulate.mean_function("F", 5),
}
RIVALS = {
    "default": {},
    '"ar1"': {"bandwidth": "ar1"},
    '"nonparametric"': {"bandwidth": "nonparametric"},
    "classical": {"differencing": "none", "kernel": "parzen", "bandwidth": "ar1"},
}


def ratios_to_oracle(noises, means, options, replications=1000):
    """MSE over that of the tight estimator on the bare noise at its best bandwidth, by length, noise and mean."""
    ratios = np.empty((2, len(noises), len(means)))
    for i, n in enumerate([200, 800]):
        t = np.arange(1, n + 1)[:, None] / n
        for j, noise in enumerate(noises.values()):
            z, v = noise.sample(n, replications, rng=j), noise.long_run_variance
            widths = set(np.geomspace(2, n // 8, 14).astype(int))
            best = min(np.mean((td.lrv(z, bandwidth=width).estimate - v) ** 2) for width in widths)
            for k, mean in enumerate(means.values()):
                ratios[i, j, k] = np.mean((td.lrv(z + v**0.5 * mean(t), **options).estimate - v) ** 2) / best
    return ratios


def markdown(header, rows):
    """A table whose numbers have about three digits."""

    def text(cell):
        return cell if isinstance(cell, str) else f"{cell:,.{0 if cell >= 100 else 1 if cell >= 10 else 2}f}"

    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(text, line)) + " |" for line in lines) + "\n"


def oracle_table():
    cells = np.array(
        [np.log(ratios_to_oracle(NOISES, MEANS, options)).mean(axis=(0, 1)) for options in RIVALS.values()]
    )
    rows = zip([*MEANS, "all"], np.exp(np.c_[cells, cells.mean(axis=1)]).T, strict=True)
    return markdown(["mean", *RIVALS], [[name, *row] for name, row in rows])


def trial_table(heading, table):
    def text(value):
        return f"{value:.{3 if value < 0.095 else 2 if value < 10 else 0}f}"

    return markdown(
        [heading, *next(iter(table.values()))], [[name, *map(text, row.values())] for name, row in table.items()]
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", td.TdfastWarning)
    for heading, trial in [
        ("estimator", estimators.estimator_trial),
        ("series", trials.variance_trial),
        ("chain", trials.chain_trial),
        ("noise", trials.size_trial),
        ("system", trials.system_trial),
        ("regressor", trials.regression_trial),
        ("spectrum", trials.spectrum_trial),
        ("series", trials.alarm_trial),
        ("beside the steps", trials.step_trial),
        ("series", trials.burn_in_trial),
    ]:
        print(trial_table(heading, trial(seed=2)), flush=True)
    print(oracle_table())
    print(estimators.share_of_the_paper(seed=2))
