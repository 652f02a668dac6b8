"""The accuracy and size tables of the docs: python -m bench.accuracy"""

import warnings

import numpy as np

import tdfast as td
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
OTHER_NOISES = {
    "t(4) AR .4": simulate.arma([0.4], shocks="t", df=4),
    "skewed": simulate.geometric_ar(),
    "AR-ARCH": simulate.ar_arch(),
    "bilinear": simulate.bilinear(),
    "cycle": simulate.arma([1.2, -0.7]),
    "seasonal": simulate.arma([0] * 11 + [0.5]),
    "AR(2)": simulate.arma([0.5, 0.3]),
}
OTHER_MEANS = {
    "constant": lambda t: 0 * t,
    "kink": lambda t: 10 * np.abs(t - 0.4),
    "jump 50": lambda t: 50.0 * (t > 0.15),
    "5 jumps of 3": simulate.mean_function("D", 5, 9),
    "3 waves": lambda t: np.sin(6 * np.pi * t),
    "narrow bump": lambda t: 3 * np.exp(-(((t - 0.6) / 0.08) ** 2)),
}
RIVALS = {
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


def accuracy_table(noises, means):
    logs = np.log(ratios_to_oracle(noises, means, {})).mean(axis=0).T
    rivals = [np.log(ratios_to_oracle(noises, means, options)).mean(axis=(0, 1)) for options in RIVALS.values()]
    cells = np.column_stack([logs, logs.mean(axis=1), *rivals])
    rows = zip([*means, "all"], np.exp(np.vstack([cells, cells.mean(axis=0)])), strict=True)
    return markdown(["mean", *noises, "all", *RIVALS], [[name, *row] for name, row in rows])


def rejection_table(n=400, replications=4000):
    from statsmodels.tsa.stattools import kpss

    def percentages(x):
        with warnings.catch_warnings(record=True):
            theirs = np.array([kpss(series)[1] for series in x.T])
        return [100 * np.mean(td.kpss_test(x).pvalue < 0.05), 100 * np.mean(theirs < 0.05)]

    rows, shift = [], 0.25 * (np.arange(n)[:, None] >= n // 2)
    for name, noise in NOISES.items():
        z = noise.sample(n, replications, rng=0)
        mean_size = 100 * np.mean(td.mean_test(z).pvalue < 0.05)
        rows.append([name, *percentages(z), *percentages(z + shift * noise.long_run_variance**0.5), mean_size])
    for length in (n, 4 * n, 16 * n):
        walks = NOISES["white"].sample(length, replications // 4, rng=0).cumsum(axis=0)
        rows.append([f"random walk, n = {length:,}", "", "", *percentages(walks), ""])
    return markdown(["noise", "KPSS size", "statsmodels", "KPSS power", "statsmodels", "mean test size"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", td.TdfastWarning)
    print(accuracy_table(NOISES, MEANS), accuracy_table(OTHER_NOISES, OTHER_MEANS), rejection_table(), sep="\n")
