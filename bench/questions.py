"""The timed cases on lifelike and real panels, each beside what a user would otherwise run."""

import functools
import tempfile
from pathlib import Path

import fastcpd
import numpy as np
import pymannkendall
import red
import ruptures
import statsmodels.api as sm
from arch.covariance.kernel import Bartlett
from arviz_stats.base import array_stats
from pyarrow import csv, table
from scipy import signal

import tdfast as td
from bench import panels, series, trials
from bench.cases import Case, panel
from tdfast._cli.reading.files import read_file
from tdfast._cli.reading.series import panel_of
from tdfast._cli.reading.settings import Reading

_FOLDER = tempfile.TemporaryDirectory()


def looped(name, rival, ours, theirs, make, some=100):
    """The rival loops over `some` of the series, and its time is scaled up to all."""

    def calls():
        x = make()
        rows = [row[~np.isnan(row)] for row in x.T[:: max(x.shape[1] // some, 1)]]
        return lambda: ours(x), lambda: [theirs(row) for row in rows], x.shape[1] / len(rows)

    return Case(name, rival, calls)


def default(x):
    return td.lrv(x, nan_policy="omit")


def arch(row):
    return Bartlett(row).cov.long_run


def their_steps(row):
    return np.array(fastcpd.mean(row).cp_set, int)


def kernel_steps(row):
    """PELT at the usual penalty, with the noise's variance taken from the increments."""
    penalty = np.log(len(row)) * np.diff(row).var()
    return ruptures.KernelCPD("linear").fit(row).predict(pen=max(penalty, 1e-12))


def our_steps(x):
    return td.change_points(x, nan_policy="omit")


def steps_then_arch(row):
    return arch(np.concatenate([piece - piece.mean() for piece in np.split(row, their_steps(row))]))


def hac(row):
    design = sm.add_constant(np.arange(len(row)))
    return sm.OLS(row, design).fit(cov_type="HAC", cov_kwds={"maxlags": 10}).pvalues


def f1_scores(some=100):
    """Ours and fastcpd's, on the panel that is timed."""
    x, steps = panels.stepped()
    found = trials.positions_by_series(td.change_points(x)), list(map(their_steps, x.T[:some]))
    return trials.f1_score(found[0], steps), trials.f1_score(found[1], steps[:some])


def sample_size(method, parameters=5000, some=100):
    x = series.panel(np.random.default_rng(0), series.short_memory, 400, 1000).reshape(1000, 4, 100)
    x = np.ascontiguousarray(np.tile(x, parameters // 100).transpose(1, 0, 2))
    theirs = functools.partial(array_stats.ess, x[:, :, :some], chain_axis=0, draw_axis=1, method=method)
    return lambda: td.effective_sample_size(x, axis=1, chain_axis=0, method=method), theirs, parameters / some


def transients(count):
    rng = np.random.default_rng(0)
    return series.panel(rng, series.short_memory, count, 2600) + series.panel(rng, series.settling, count, 2600)


def large_csv(columns):
    path, x = Path(_FOLDER.name, "x.csv"), np.random.default_rng(0).standard_normal((columns, 10**7 // columns))
    csv.write_csv(table(list(x), names=[f"s{j}" for j in range(columns)]), path)
    return lambda: panel_of(read_file(str(path), reading := Reading()), reading, False), lambda: csv.read_csv(path)


def _stepped():
    return panels.stepped()[0]


_LIFELIKE = {
    "seasons": (series.short_memory, series.peaked_season),
    "steps": (series.short_memory, series.levels),
    "persistence": (series.slow, series.constant),
    "trend, season and steps": (series.short_memory, series.business),
}
_seasonal = functools.partial(panels.lifelike, *_LIFELIKE["seasons"])


def regressions(**options):
    y, x = panel(4000).T.copy(), panel(2, 2000)[:, 1000:].T
    design, hac = sm.add_constant(x), {"cov_type": "HAC", "cov_kwds": {"maxlags": 10}}
    return lambda: td.regression(y, x, **options), lambda: [sm.OLS(one, design).fit(**hac).bse for one in y.T[:200]], 20


def streamed(**options):
    x = panel(1, 10**7)[0]

    def stream():
        sums = td.Stream(bandwidth=16, **options)
        for start in range(0, len(x), 10**5):
            sums.update(x[start : start + 10**5])
        return sums.lrv()

    return stream, lambda: td.lrv(x, bandwidth=16, **options)


def rolled():
    x = panel(1, 200_000)[0]
    windows = np.lib.stride_tricks.sliding_window_view(x, 1000)
    return lambda: td.rolling_lrv(x, 1000, bandwidth=16), lambda: td.lrv(windows, axis=1, bandwidth=16)


def crossed():
    x, y = panel(2000).reshape(2, 1000, -1)
    return lambda: td.cross_spectrum(x, y, axis=1), lambda: signal.coherence(x, y, nperseg=256)


def hamed_rao(row):
    return pymannkendall.hamed_rao_modification_test(row)


def with_shared_step(count, n=300):
    return panel(count, n).T + (np.arange(n)[:, None] >= 180) * (np.arange(count) < count // 4)


def shared(count, rival):
    x = with_shared_step(count)
    return lambda: td.shared_changes(x), lambda: rival(x)


def all_at_once(x):
    """The best single cut of the standardised panel, with no test."""
    return ruptures.KernelCPD("linear").fit((x - x.mean(axis=0)) / x.std(axis=0)).predict(n_bkps=1)


def compared(rival):
    x, y = panel(2000).reshape(2, 1000, -1)
    return lambda: td.compare(x, y, axis=1), lambda: rival(x, y)


def hac_difference(x, y):
    design = sm.add_constant(np.repeat([1.0, 0.0], x.shape[1]))
    return [sm.OLS(row, design).fit(cov_type="HAC", cov_kwds={"maxlags": 10}).bse for row in np.c_[x, y][:100]]


def study(**options):
    design = {"lengths": 1000, "estimators": {"paper": {"bandwidth": "ar1"}}, "replications": 50_000, "rng": 0}
    return functools.partial(td.simulate.study, td.simulate.arma([0.5]), **design, **options)


def study_by_hand():
    rng = np.random.default_rng(0)
    return [arch(signal.lfilter([1], [1, -0.5], rng.standard_normal(1000))) for _ in range(500)]


CASES = [
    looped(
        "mann_kendall, 1,000 x 1,000", "pymannkendall, Hamed-Rao", td.mann_kendall, hamed_rao, lambda: panel(1000).T, 10
    ),
    *(
        looped(f"mann_kendall, {name}", "pymannkendall, Hamed-Rao", td.mann_kendall, hamed_rao, x.view)
        for name, x in panels.real().items()
        if len(x) < 100
    ),
    Case("shared_changes, 300 x 200", "change_points", lambda: shared(200, td.change_points)),
    Case("shared_changes, 300 x 10^5", "change_points", lambda: shared(10**5, td.change_points)),
    Case("shared_changes, 300 x 2,000", "ruptures' KernelCPD", lambda: shared(2000, all_at_once)),
    Case(
        "compare, 1,000 pairs",
        "two mean tests",
        lambda: compared(lambda *both: [td.mean_test(x, axis=1, detrend=False) for x in both]),
    ),
    Case("compare, 1,000 pairs", "statsmodels HAC", lambda: (*compared(hac_difference), 10)),
    Case('study of "ar1", fast generator', "a loop over arch", lambda: (study(generator="fast"), study_by_hand, 100)),
    Case('study of "ar1", fast generator', "NumPy's generator", lambda: (study(generator="fast"), study())),
    Case(
        "study, fast generator, two threads",
        "one thread",
        lambda: tuple(study(generator="fast", workers=w) for w in (2, 1)),
    ),
    Case(
        "regression, 4,000 series on 2 columns, classical",
        "statsmodels HAC",
        lambda: regressions(bandwidth=11, kernel="bartlett", differencing="none"),
    ),
    Case("regression, 4,000 series on 2 columns, default", "statsmodels HAC", regressions),
    Case("Stream, 10^7 points in chunks of 10^5, one thread", "one call", lambda: streamed(workers=1)),
    Case("Stream, 10^7 points in chunks of 10^5", "one call", streamed),
    Case("rolling_lrv, 200,000 points, window 1,000, l = 16", "lrv on the windows", rolled),
    Case("cross_spectrum, 1,000 pairs, default", "scipy's coherence", crossed),
    *(
        looped(f"lrv, {name}, {x.shape[0]:,} x {x.shape[1]:,}", "arch", default, arch, x.view)
        for name, x in panels.real().items()
    ),
    *(
        looped(f"change_points, {name}", rival, our_steps, theirs, x.view, 30)
        for name, x in panels.real().items()
        for rival, theirs in {"fastcpd.mean": their_steps, "ruptures' KernelCPD": kernel_steps}.items()
    ),
    *(
        looped(f"lrv, {name}", "arch", default, arch, functools.partial(panels.lifelike, *row))
        for name, row in _LIFELIKE.items()
    ),
    looped("lrv, season and steps", "fastcpd, then arch", default, steps_then_arch, _stepped),
    looped("change_points, season and steps", "fastcpd.mean", td.change_points, their_steps, _stepped),
    looped(
        "trend_test, seasons",
        "pymannkendall, Hamed-Rao",
        td.trend_test,
        hamed_rao,
        _seasonal,
        10,
    ),
    looped("trend_test, seasons", "statsmodels HAC", td.trend_test, hac, _seasonal),
    Case('effective_sample_size, "bulk"', "arviz-stats", lambda: sample_size("bulk")),
    Case('effective_sample_size, "mean"', "arviz-stats", lambda: sample_size("mean")),
    looped("burn_in, 2,600 x 500", "red", td.burn_in, red.detect_equilibration_window, lambda: transients(500), 2),
    looped("burn_in, one series of 2,600", "red", td.burn_in, red.detect_equilibration_window, lambda: transients(1)),
    Case("reading a 200 MB CSV of 20 columns", "pyarrow", lambda: large_csv(20)),
    Case("reading a 200 MB CSV of 5,000 columns", "pyarrow", lambda: large_csv(5000)),
]
