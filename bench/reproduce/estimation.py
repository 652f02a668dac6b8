"""The experiments on estimators. Each draws its figure and returns its table."""

import functools
import time

import numpy as np
from matplotlib.figure import Figure
from statsmodels.nonparametric.smoothers_lowess import lowess

import tdfast as td
from bench.accuracy import markdown
from bench.reproduce.common import ARMA11, DIFFERENCINGS, grid, paper, values
from tdfast import simulate


def _at_power_bandwidth(x, axis, power, **options):
    return td.lrv(x, axis=axis, bandwidth=int(2 * x.shape[axis] ** power + 1e-9), **options)


def convergence_rates(run):
    designs = {
        "none": {"differencing": "none"},
        "loose": {"differencing": "loose", "order": 1},
        **{f"tight, {k}": {"kernel": k, "order": 1} for k in ("polynomial", "discontinuous", "continuous", "smooth")},
    }
    estimators = {name: functools.partial(_at_power_bandwidth, power=0.2, **each) for name, each in designs.items()}
    means = {"constant mean": 0, "line and jump": simulate.mean_function("C", 5)}
    lengths = 2 ** np.arange(8, 11 if run.quick else 18)
    table = run.study(simulate.arma([0.5]), lengths=lengths, means=means, estimators=estimators)
    figure = Figure(figsize=(8, 3.7), layout="constrained")
    table.plot("mse", figure=figure)[0, 0].get_legend().remove()
    run.save("rates", figure)
    slopes = {
        name: [
            np.polyfit(np.log(lengths[-6:]), np.log(values(table, "mse", name, mean=mean)[-6:]), 1)[0] for mean in means
        ]
        for name in designs
    }
    return markdown(["slope of log MSE in log n", *means], [[name, *row] for name, row in slopes.items()])


def efficiency(run):
    return _efficiency(run, pointwise=True) + "\n" + _efficiency(run, pointwise=False)


def _efficiency(run, pointwise):
    noises = {f"ARMA(1,1), {phi}": simulate.arma([phi], [0.6]) for phi in (-0.4, 0.2, 0.4, 0.6)} | {
        "ARMA(4,4)": simulate.arma([0.4, 0.4**2, 0.4**3, -(0.4**4)], [0.4, 0.3, 0.2, 0.1]),
        "bilinear": simulate.bilinear(),
        "AR-ARCH": simulate.ar_arch(),
        "geometric AR": simulate.geometric_ar(),
    }
    noises, lengths = dict(run.some(noises.items())), run.some([200, 400, 800, 1600, 3200])
    designs = {f"{kind}, m = {m}": (kind, m) for kind in ("loose", "tight") for m in (1, 2, 3)}
    figure, axes = grid(len(noises), 3, "n", "MSE over that without differencing")
    rows = {name: [] for name in noises}
    for column, theta in zip(axes.reshape(-1, 3).T, (0, 0.2, 0.4), strict=True):
        estimators = {
            key: paper(td.spectrum, kind, order=m, q=3, frequencies=[theta], pointwise=pointwise)
            for key, (kind, m) in {**designs, "none": ("none", 0)}.items()
        }
        table = run.study(noises, lengths=lengths, estimators=estimators, baseline="none")
        for ax, name in zip(column, noises, strict=True):
            relative = {key: values(table, "mse_ratio", key, noise=name) for key in designs}
            for key, (kind, m) in designs.items():
                ax.semilogx(lengths, relative[key], "--" if kind == "loose" else "-", color=f"C{m}", label=key)
            ax.set_title(f"{name}, frequency {theta}", fontsize="medium")
            rows[name] += [relative["loose, m = 3"][-1], relative["tight, m = 3"][-1]]
    rule = "pointwise" if pointwise else "integrated"
    run.save(f"efficiency_{rule}", figure)
    header = [f"{kind} at {theta}" for theta in (0, 0.2, 0.4) for kind in ("loose", "tight")]
    return markdown(
        [f"relative MSE, n = 3,200, m = 3, {rule} bandwidth", *header], [[name, *row] for name, row in rows.items()]
    )


def _across_means(run, name, estimators, styles):
    """The MSE of v for the means A to F."""
    sizes, rows = run.some(range(11)), []
    figure, axes = grid(2, 3, "size of the change", "MSE")
    for ax, family in zip(axes, "ABCDEF", strict=True):
        means = {size: simulate.mean_function(family, size, ARMA11.long_run_variance) for size in sizes}
        table = run.study(ARMA11, lengths=800, means=means, estimators=estimators)
        for key, style in zip(estimators, styles, strict=True):
            ax.semilogy(sizes, values(table, "mse", key), style, label=key)
        ax.set_title(f"mean {family}")
        rows.append([family, *(values(table, "mse", key)[len(sizes) // 2] for key in estimators)])
    run.save(name, figure)
    return markdown([f"MSE at size {sizes[len(sizes) // 2]}", *estimators], rows)


def robustness(run):
    estimators = {
        kind + label: paper(td.lrv, kind, q=3, trim=trim)
        for kind in DIFFERENCINGS
        for label, trim in (("", 0), (", trimmed", "auto"))
    }
    styles = [f"C{colour}{line}" for colour in range(3) for line in ":-"]
    return _across_means(run, "robustness", {**estimators, "our default": {}}, [*styles, "k-"])


def ratios_between_one_and_two(run):
    estimators = {f"ratio {ratio}": paper(td.lrv, ratio, q=3, order=2) for ratio in (1, 1.1, 1.5, 1.9, 2)}
    return _across_means(run, "sub_tight", estimators, "-----")


def ratios_below_one(run):
    options, lengths = {"power": 1 / 3, "kernel": "bartlett", "order": 1}, run.some(2 ** np.arange(6, 11))
    estimators = {
        f"ratio {ratio}": functools.partial(_at_power_bandwidth, differencing=ratio, **options)
        for ratio in (0.25, 0.5, 0.75, 1, 2)
    }
    table = run.study(simulate.arma(), lengths=lengths, estimators=estimators)
    figure, (ax,) = grid(1, 1, "n", "mean estimate of v = 1")
    for name in estimators:
        ax.semilogx(lengths, 1 + values(table, "bias", name), label=name)
    run.save("below_one", figure)
    return markdown(["n = 1,024", *estimators], [["mean", *(1 + values(table, "bias", n)[-1] for n in estimators)]])


def global_against_local_demeaning(run):
    estimators = {m: {"order": m, "q": 3, "bandwidth": "ar1"} for m in range(3)}
    table = run.study(ARMA11, lengths=400, means={"sine": lambda t: np.sin(2 * np.pi * t)}, estimators=estimators)
    printed = [(24.63, 125.48), (15.92, 25.36), (16.50, 26.47)]
    rows = [
        [str(m), 16 + values(table, "bias", m)[0], mean, values(table, "mse", m)[0], mse]
        for m, (mean, mse) in enumerate(printed)
    ]
    return markdown(["m", "mean", "paper", "MSE", "paper"], rows)


def full_spectrum(run):
    models = {"I": (0.4, 0.2), "II": (0.4, -0.2), "III": (-0.4, 0.2), "IV": (-0.4, -0.2)}
    estimators = {kind: paper(td.spectrum, kind, q=3) for kind in DIFFERENCINGS}
    figure, axes = grid(4, 3, "frequency", "2.5%, 50% and 97.5% quantiles of the error")
    rows, panels = [], iter(axes)
    for name, ar in models.items():
        noise = simulate.arma(ar, [0.5])
        v, draws = noise.long_run_variance, noise.sample(400, 32 if run.quick else 4096, rng=0)
        shapes = {"constant": ("A", 0), "line": ("A", 1), "jump": ("B", 1)}
        means = {key: simulate.mean_function(*shape, v) for key, shape in shapes.items()}
        table = run.study(noise, 4096, lengths=400, means=means, estimators=estimators)
        rows.append([name])
        for key, mean in means.items():
            none, loose, tight = table.where(mean=key)["value"]
            rows[-1].append(f"{none / tight:.1f} : {loose / tight:.1f} : 1")
            ax = next(panels)
            for colour, (kind, estimator) in enumerate(estimators.items()):
                found = estimator(draws + mean(np.arange(1, 401)[:, None] / 400))
                quantiles = np.quantile(
                    found.density.T - noise.spectrum(found.frequencies), [0.025, 0.5, 0.975], axis=0
                )
                ax.plot(found.frequencies, quantiles.T, f"C{colour}", linewidth=1)[0].set_label(kind)
            ax.set_title(f"Model {name}, {key}", fontsize="medium")
    run.save("spectrum", figure)
    return markdown(["MISE, none : loose : tight", *shapes], rows)


def _after_local_linear_fit(x):
    trend = lowess(x, np.arange(len(x)), frac=0.2, it=0, delta=len(x) / 400, return_sorted=False)
    return td.lrv(x - trend, differencing="none", kernel="bartlett", bandwidth="ar1")


def timing(run):
    methods = {
        kind + label: paper(td.lrv, kind, trim=trim)
        for kind in DIFFERENCINGS
        for label, trim in (("", 0), (", trimmed", "auto"))
    }
    methods["local linear fit"], lengths, rows = _after_local_linear_fit, run.some(400 * 2 ** np.arange(5)), []
    figure, (ax,) = grid(1, 1, "n", "milliseconds for one call")
    for name, method in methods.items():
        rows.append([name])
        for n in lengths:
            series, times = ARMA11.sample(n, 3 if run.quick else 50, rng=0).T.copy(), []
            for x in series:
                start = time.perf_counter()
                method(x)
                times.append(1000 * (time.perf_counter() - start))
            rows[-1].append(np.median(times))
        ax.loglog(lengths, rows[-1][1:], label=name)
    run.save("timing", figure)
    return markdown(["ms a call", *map(str, lengths)], rows)
