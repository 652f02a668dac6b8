"""The bare calls on the series of `bench.series`. Each trial returns its figures by row and column."""

import numpy as np
from scipy import signal

import tdfast as td
from bench import series, systems

CLASSICAL = {"differencing": "none", "kernel": "bartlett", "bandwidth": "ar1"}
TESTS = ("mean_test", "kpss_test", "trend_test", "change_test")
FILTERS = {
    "red": ([1], [1, -0.85]),
    "band-pass": signal.butter(2, [0.2, 0.4], "bandpass"),
    "two resonances": ([1], np.convolve([1, -1.6, 0.95], [1, 0.5, 0.9])),
    "notch": ([1, -0.9, 0.7], [1]),
    "echo": (np.r_[1, np.zeros(6), 0.6], [1]),
}


def log_error(estimates):
    """The root mean square of log(estimate / v), where v is 1."""
    return float(np.sqrt(np.mean(np.log(np.clip(estimates, 1e-3, 1e3)) ** 2)))


def variance_trial(sizes=(250, 1000, 4000), count=500, seed=0):
    """The root mean square of log(estimate / v), and the shares of series that are flagged, or silently missed."""
    rng, table = np.random.default_rng(seed), {}
    rows = [(noise, series.constant) for noise in series.NOISES] + [(series.short_memory, m) for m in series.MEANS]
    for noise, mean in rows:
        cells = []
        for n in sizes:
            x = series.panel(rng, noise, count, n) + series.panel(rng, mean, count, n)
            found, classical = td.lrv(x, nan_policy="pairwise"), td.lrv(x, nan_policy="omit", **CLASSICAL)
            (low, high), flagged = found.confidence_interval(), found.status != td.Status.OK
            silent = ~flagged & ~((low < 1) & (high > 1))
            cells.append([log_error(found.estimate), log_error(classical.estimate), silent.mean(), flagged.mean()])
        name = series.title(noise if mean is series.constant else mean)
        table[name] = dict(zip(("error", "classical error", "silent", "flagged"), np.mean(cells, axis=0), strict=True))
    return table


def size_trial(sizes=(250, 1000, 4000), count=2000, seed=0):
    """The share of series in which a true null is rejected at the 5% level, with status OK."""
    rng, table = np.random.default_rng(seed), {}
    for noise in series.NOISES:
        panels = [series.panel(rng, noise, count, n) for n in sizes]
        found = {name: [getattr(td, name)(x) for x in panels] for name in TESTS}
        table[series.title(noise)] = {
            name: np.mean([(each.pvalue < 0.05) & (each.status == td.Status.OK) for each in results])
            for name, results in found.items()
        }
    return table


def spectrum_trial(n=2000, count=200, seed=0):
    """The root mean square error in decibels, beside Welch's at its best segment length, and the bands' coverage."""
    rng, table, grid = np.random.default_rng(seed), {}, np.linspace(0, 0.5, 257)
    moving = 4 * (np.arange(n) > 0.6 * n) + 3 * np.sin(4 * np.arange(n) / n)
    for name, (top, bottom) in FILTERS.items():
        x = signal.lfilter(top, bottom, rng.standard_normal((count, n + 1000)))[:, 1000:]
        x += 0.03 * rng.standard_normal(x.shape)
        truth = 2 * (np.abs(signal.freqz(top, bottom, grid, fs=1)[1]) ** 2 + 0.03**2)

        def decibels(density, truth=truth):
            return 10 / np.log(10) * log_error((density / truth)[:, 1:-1])

        found, moved = (td.spectrum(each, axis=1, scaling="density") for each in (x, x + x.std() * moving))
        low, high = found.confidence_interval()
        table[name] = {
            "error": decibels(found.density),
            "with a jump and a trend": decibels(moved.density),
            "Welch": min(decibels(signal.welch(x, nperseg=1 << k, nfft=512)[1]) for k in range(5, 10)),
            "bands cover": np.mean(((low < truth) & (truth < high))[:, 1:-1]),
        }
    return table


def chain_trial(count=300, seed=0):
    """The root mean square of log(estimate / v) on stationary chains, beside that from the effective sample size."""
    from arviz_stats.base import array_stats

    rng, table = np.random.default_rng(seed), {}
    for noise in (series.slow, series.slow_under_fast):
        for n in (2000, 20_000):
            x = series.panel(rng, noise, count, n)
            rival = n * x.var(axis=0) / array_stats.ess(x.T[:, None], method="mean")
            row = {"error": log_error(td.lrv(x, detrend=False).estimate), "arviz": log_error(rival)}
            table[f"{series.title(noise)}, n = {n:,}"] = row
    return table


def alarm_trial(sizes=(250, 2000), count=500, seed=0):
    """The share of series without a step in which `change_points` finds one."""
    rng, table = np.random.default_rng(seed), {}
    smooth = (series.logistic_growth, series.settling, series.peaked_season)
    for noise, mean in [(noise, series.constant) for noise in series.NOISES] + [
        (series.short_memory, m) for m in smooth
    ]:
        panels = [series.panel(rng, noise, count, n) + series.panel(rng, mean, count, n) for n in sizes]
        name = series.title(noise if mean is series.constant else mean)
        table[name] = {"false alarms": np.mean([td.change_points(x).count > 0 for x in panels])}
    return table


def stepped_panel(rng, noise, mean, count, n):
    """The series, and for each its steps' positions and heights."""
    positions = [series.step_positions(rng, n) for _ in range(count)]
    levels = np.array([series.levels(rng, n, each) for each in positions]).T
    steps = [(each, np.diff(levels[:, i])[each - 1]) for i, each in enumerate(positions)]
    return series.panel(rng, noise, count, n) + series.panel(rng, mean, count, n) + levels, steps


def f1_score(found, steps, margin=5):
    """`found` holds the positions in each series. Each true step may be matched once."""
    hits = sum(
        np.any(np.abs(np.asarray(own) - true) <= margin)
        for own, (each, _) in zip(found, steps, strict=True)
        for true in each
    )
    return 2 * hits / (sum(map(len, found)) + sum(len(each) for each, _ in steps))


def positions_by_series(result):
    return np.split(result.to_frame()["position"].to_numpy(), np.cumsum(result.count)[:-1])


def step_trial(sizes=(250, 2000), count=500, seed=0):
    """The F1 score of the positions, and how often the 95% intervals cover the nearest true step."""
    rng, table = np.random.default_rng(seed), {}
    rows = [
        (noise, series.constant) for noise in (series.short_memory, series.damped_cycle, series.volatile, series.slow)
    ]
    for noise, mean in rows + [(series.short_memory, mean) for mean in (series.logistic_growth, series.peaked_season)]:
        cells = []
        for n in sizes:
            x, steps = stepped_panel(rng, noise, mean, count, n)
            found = td.change_points(x)
            listed = found.to_frame()
            nearest = [
                np.abs(steps[i][0] - at).argmin() for i, at in zip(listed["series"], listed["position"], strict=True)
            ]
            date, height = np.array(
                [[steps[i][0][j], steps[i][1][j]] for i, j in zip(listed["series"], nearest, strict=True)]
            ).T
            dated, sized = (
                listed["earliest"].le(date) & listed["latest"].ge(date),
                abs(listed["size"] - height) < 1.96 * listed["stderr"],
            )
            cells.append([f1_score(positions_by_series(found), steps), dated.mean(), sized.mean()])
        name = series.title(noise if mean is series.constant else mean)
        table[name] = dict(zip(("F1", "dates cover", "sizes cover"), np.mean(cells, axis=0), strict=True))
    return table


def burn_in_trial(n=2600, count=1000, seed=0):
    """How often the kept mean's 95% interval covers, the share flagged, and the median share discarded."""
    rng, table, t = np.random.default_rng(seed), {}, np.arange(n)[:, None] / n
    for noise in (series.short_memory, series.slow, series.skewed):
        start = rng.uniform(1, 20, count) * np.exp(-t / rng.uniform(0.01, 0.08, count))
        found = td.burn_in(series.panel(rng, noise, count, n) + start)
        low, high = found.confidence_interval()
        shares = np.mean((low < 0) & (high > 0)), np.mean(found.status != td.Status.OK), np.median(found.start) / n
        table[series.title(noise)] = dict(zip(("covers", "flagged", "discarded"), shares, strict=True))
    return table


def system_trial(sizes=(1000, 10_000), count=400, seed=0):
    """On stationary systems: how often each call is wrong with status OK, and how often `mean_test` flags."""
    rng, table = np.random.default_rng(seed), {}
    for system in systems.SYSTEMS:
        cells = []
        for n in sizes:
            x = system(rng, n, count)
            mean, still, trend, steps = (
                td.mean_test(x),
                td.mean_test(x, detrend=False),
                td.trend_test(x),
                td.change_points(x),
            )
            wrong = [(each.pvalue < 0.05) & (each.status == td.Status.OK) for each in (mean, still, trend)]
            wrong += [(steps.count > 0) & (steps.status == td.Status.OK), mean.status != td.Status.OK]
            cells.append(np.mean(wrong, axis=1))
        columns = ("mean missed", "with `detrend=False`", "false trend", "false steps", "flagged")
        table[system.__name__] = dict(zip(columns, np.mean(cells, axis=0), strict=True))
    return table


def regression_trial(n=250, designs=200, count=20, seed=0):
    """How often a 5% test rejects a true slope of 0 under AR(0.7) noise, beside Newey and West's with five lags."""
    rng, table, t = np.random.default_rng(seed), {}, np.arange(n)[:, None] / n
    noise = td.simulate.arma([0.7])
    kinds = {
        "AR(0.7)": (lambda: noise.sample(n, 1, rng=rng), lambda x: 1),
        "AR(0.7), with noise that grows with it": (lambda: noise.sample(n, 1, rng=rng), lambda x: 0.3 + abs(x)),
        "a line": (lambda: t, lambda x: 1),
        "a dummy for five times": (lambda: 1.0 * (abs(t - 0.5) < 0.01), lambda x: 1),
    }
    rivals = {"default": {}, "classical": {"bandwidth": 6, "kernel": "bartlett", "differencing": "none"}}
    for name, (regressor, scale) in kinds.items():
        samples = [((x := regressor()), noise.sample(n, count, rng=rng) * scale(x)) for _ in range(designs)]
        table[name] = {
            rival: np.mean([td.regression(y, x, **options).pvalue[1] < 0.05 for x, y in samples])
            for rival, options in rivals.items()
        }
    return table
