"""The experiments on tests. Each draws its figure and returns its table."""

import functools
import itertools

import numpy as np

import tdfast as td
from bench.accuracy import NOISES, markdown
from bench.reproduce.common import DIFFERENCINGS, grid, paper, values
from tdfast import simulate

# Rows: none, loose, tight, then the same prewhitened; n = 400, 800, 1600, 3200.
_PRINTED_SIZES = {
    "global": "14.2 10.9 8.7 6.1 | 14.6 10.2 8.5 6.1 | 16.4 11.7 9.0 6.5 | "
    "8.3 6.9 6.1 5.2 | 8.1 6.4 6.0 5.3 | 8.0 7.1 5.8 5.3",
    "local": "0.2 0.0 0.0 0.0 | 1.3 0.6 0.3 0.5 | 5.2 4.1 3.0 2.6 | "
    "2.3 2.3 1.9 2.0 | 4.1 4.6 4.6 4.8 | 4.4 4.7 4.6 4.9",
}


def _beyond(test, critical_value, x, axis):
    """0 where the statistic rejects and 1 elsewhere, which serves as a p-value at one level."""
    return 1.0 * (test(x, axis=axis).statistic <= critical_value)


def _wavy_steps(size, t):
    return size * ((t > 1 / 3) - 2.0 * (t > 2 / 3) + t * np.sin(10 * np.pi * t) / 2)


def kpss_power(run):
    kpss = functools.partial(td.kpss_test, trend="n")
    # The paper's classical tests take a nonparametric bandwidth, and this mean defeats the AR(1) pilot.
    piloted = functools.partial(paper, kpss, bandwidth="nonparametric")
    procedures = {name: piloted("none", kernel=name) for name in ("bartlett", "quadratic-spectral")}
    procedures |= {f"{kind}, q = {q}": piloted(kind, q=q) for kind in ("loose", "tight") for q in (1, 2)}
    procedures |= {"tight, q = 2, AR(1) pilot": paper(kpss, "tight"), "our default": kpss}
    sizes, lengths, rows = run.some(np.linspace(0, 3, 7)), run.some([400, 600, 800]), []
    means = {size: functools.partial(_wavy_steps, size) for size in sizes}
    figure, axes = grid(2, len(lengths), "size of the change", "rejection rate")
    for n, column in zip(lengths, axes.reshape(2, -1).T, strict=True):
        x, replications = simulate.arma().sample(n, rng=0), 500 if run.quick else 10**5
        critical = {
            name: test(x, replications=replications, rng=0, generator="fast").critical_values
            for name, test in procedures.items()
        }
        for ax, level in zip(column, ("5%", "1%"), strict=True):
            tests = {name: functools.partial(_beyond, test, critical[name][level]) for name, test in procedures.items()}
            table = run.study(NOISES["ARMA44"], lengths=n, means=means, tests=tests)
            for name in tests:
                ax.plot(sizes, values(table, "rejection", name), label=name)
            ax.set_title(f"n = {n}, level {level}")
            if (n, level) == (400, "5%"):
                rows = [[name, *values(table, "rejection", name)] for name in tests]
    run.save("kpss", figure)
    header = [f"size {size:g}" for size in sizes]
    table = run.study(NOISES["ARMA44"], lengths=400, means=means, tests=procedures, measures=["adjusted_power"])
    adjusted = [[name, *values(table, "adjusted_power", name)] for name in procedures]
    return (
        markdown(["rejection rate, n = 400, 5%", *header], rows) + "\n" + markdown(["size-adjusted", *header], adjusted)
    )


def hong_power(run):
    means = {"constant": 0, "line": simulate.mean_function("A"), "jump": simulate.mean_function("B")}
    designs = {"none": ("none", 0)} | {f"{kind}, m = {m}": (kind, m) for kind in ("loose", "tight") for m in (1, 2, 3)}
    orders, rows = run.some(range(7)), []
    figure, axes = grid(2, 3, "order of the nonlinear moving average", "rejection rate")
    for q, line in zip((1, 2), axes.reshape(2, 3), strict=True):
        tests = {name: paper(td.white_noise_test, kind, order=m, q=q) for name, (kind, m) in designs.items()}
        tests = {**dict(run.some(tests.items())), "our default": td.white_noise_test}
        noises = {order: simulate.nonlinear_ma(order) for order in orders}
        rates = run.study(noises, lengths=400, means=means, tests=tests)["value"].reshape(len(orders), len(means), -1)
        for i, (ax, mean) in enumerate(zip(line, means, strict=True)):
            ax.plot(orders, rates[:, i], label=list(tests))
            ax.set_title(f"q = {q}, {mean}")
        rows = [[name, *rates[0, :, j], *rates[len(orders) // 2, :, j]] for j, name in enumerate(tests)]
    run.save("hong", figure)
    header = [f"{what}, {mean}" for what in ("size", f"power at order {orders[len(orders) // 2]}") for mean in means]
    return markdown(["rejection rate, q = 2", *header], rows)


def type_one_errors(run):
    lengths, tables = [400, 800, 1600, 3200], []
    moving = simulate.mean_function("F", 5)
    means = {"global": lambda t: 0 * t, "local": lambda t: moving(t) - 1.25}
    figure, axes = grid(1, 2, "sqrt(n) times the overall mean, n = 400", "rejection rate")
    for ax, (kind, mean) in zip(axes, means.items(), strict=True):
        tests = {
            ("prewhitened " if prewhiten else "") + differencing: paper(td.mean_test, differencing, prewhiten=prewhiten)
            for prewhiten, differencing in itertools.product((False, kind), DIFFERENCINGS)
        }
        table = run.study(NOISES["AR .9"], 8192, lengths=lengths, means={kind: mean}, tests=tests)
        rows = [
            [name, *map("{:.1f} ({})".format, 100 * values(table, "rejection", name), printed.split())]
            for name, printed in zip(tests, _PRINTED_SIZES[kind].split("|"), strict=True)
        ]
        title = "constant mean" if kind == "global" else "moving mean"
        tables.append(markdown([f"{title}: ours (paper), %", *(f"n = {n:,}" for n in lengths)], rows))
        shifts = run.some(range(0, 61, 10))
        shifted = {shift: lambda t, mean=mean, shift=shift: mean(t) + shift / 20 for shift in shifts}
        power = run.study(NOISES["AR .9"], lengths=400, means=shifted, tests=tests)
        for i, name in enumerate(tests):
            ax.plot(shifts, values(power, "rejection", name), f"C{i % 3}{'-' if i > 2 else '--'}", label=name)
        ax.set_title(title)
    run.save("mean_test", figure)
    return "\n".join(tables)


def sea_level(run):
    if run.sea_level is None:
        return "Not run: it needs the path of GMSL_TPJAOS_5.2.txt (NASA GSFC, doi:10.5067/GMSLM-TJ152).\n"
    table = np.loadtxt(run.sea_level, comments="HDR", encoding="latin-1")
    years, x = table[(table[:, 2] >= 2012) & (table[:, 2] < 2024)][:, [2, 11]].T
    line, smooth = np.polynomial.Polynomial.fit(years, x, 1)(years), td.smooth_trend(x, bandwidth=9)
    figure, (fits, *residuals) = grid(3, 1, "year", "sea level, mm")
    fits.plot(years, x, color="0.6", label="smoothed, seasons removed")
    fits.fill_between(years, *smooth.confidence_band(), color="C1", alpha=0.2, linewidth=0, label="95% band")
    fits.set_title("(a) the two fits", loc="left")
    for ax, letter, name, fit in zip(
        residuals, "bc", ("line", "local linear fit"), (line, smooth.estimate), strict=True
    ):
        (drawn,) = fits.plot(years, fit, color="C0" if letter == "b" else "C1", label=name)
        ax.axhline(0, color="0.8")
        ax.plot(years, x - fit, color=drawn.get_color())
        ax.set_title(f"({letter}) residuals from the {name}", loc="left")
    residuals[1].sharey(residuals[0])
    run.save("sea_level", figure)
    simulated, rows = {"replications": 1000 if run.quick else 10**6, "rng": 0, "generator": "fast"}, []
    for bandwidth in (8, 9, 10, 12, "ar1"):
        tests = [paper(td.kpss_test, kind, trend="ct", bandwidth=bandwidth) for kind in ("tight", "loose")]
        rows.append([str(bandwidth), *(f"{test(x, **how).pvalue:.2g}" for test in tests for how in ({}, simulated))])
    header = ["bandwidth", "tight, limit", "tight, simulated", "loose, limit", "loose, simulated"]
    return markdown(header, rows) + "\nThe column is already smoothed, so the verdict depends on the bandwidth.\n"
