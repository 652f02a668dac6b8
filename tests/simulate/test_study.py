import functools
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import tdfast as td
from tdfast.simulate import arma, study


def test_measures_and_their_errors_for_a_chi_square():
    table = study(
        arma(),
        lengths=50,
        estimators={"square": lambda x, axis: np.mean(x**2, axis) + 1e6},
        replications=200_000,
        rng=0,
    )
    bias, variance, mse = table.rows
    assert bias["value"] == pytest.approx(1e6, abs=4 * bias["error"])
    assert bias["error"] == pytest.approx(np.sqrt(0.04 / 200_000), rel=0.02)
    assert variance["value"] == pytest.approx(0.04, abs=4 * variance["error"])
    assert variance["error"] == pytest.approx(0.04 * np.sqrt((2 + 12 / 50) / 200_000), rel=0.03)
    assert mse["value"] == pytest.approx(bias["value"] ** 2 + variance["value"], rel=1e-13)
    assert list(table.to_frame()["measure"]) == ["bias", "variance", "mse"]


def test_the_power_of_a_t_test():
    test = functools.partial(stats.ttest_1samp, popmean=0)
    table = study(arma(), lengths=25, means={"null": 0, "shift": 0.4}, tests={"t": test}, replications=20_000, rng=0)
    critical = stats.t.ppf(0.975, 24)
    exact = [0.05, stats.nct.sf(critical, 24, 2) + stats.nct.cdf(-critical, 24, 2)]
    assert (np.abs(table["value"] - exact) < 4 * table["error"]).all()


def test_a_seed_gives_one_table_however_it_is_run():
    def vandal(x):
        x[:] = 0
        return 1.0

    estimators = {"vandal": vandal, "batched": {"bandwidth": 5}, "looped": lambda x: td.lrv(x, bandwidth=5)}
    run = functools.partial(study, arma([0.5]), lengths=[400, 900], estimators=estimators, replications=1500)
    table = run(rng=1, workers=1)
    with ThreadPoolExecutor(3) as executor:
        assert table == run(rng=1, workers=3) == run(rng=1, executor=executor) != run(rng=2)
    assert list(table.where(method="batched")["value"]) == list(table.where(method="looped")["value"])


def test_each_kind_of_result_is_held_against_its_own_truth():
    estimators = {
        "v_1": {"p": 1, "bandwidth": 20},
        "one frequency": functools.partial(td.spectrum, frequencies=[2.0], fs=10, scaling="density", bandwidth=30),
        "grid": functools.partial(td.spectrum, bandwidth=30),
    }
    table = study(arma([0.5]), lengths=20_000, estimators=estimators, replications=200, rng=0)
    assert (np.abs(table.where(measure="bias")["value"]) < [0.25, 0.003]).all()  # of 5.33 and 0.21
    gamma, d = arma([0.5]).autocovariance(99), td.theory.optimal_sequence("smooth", 3)
    leading = td.theory.asymptotics("smooth", d, gamma, 20_000, bandwidth=30, frequency="integrated")
    assert table.where(method="grid")["value"] == pytest.approx([2 * leading.mse], rel=0.2)


def test_missing_outcomes_are_counted_and_reported():
    with pytest.warns(td.TdfastWarning, match="left out"):
        table = study(arma(), lengths=10, estimators={"half": lambda x: 1.0 if x[0] > 0 else np.nan}, rng=0)
    assert 450 < table["replications"][0] < 575


def test_memory_does_not_grow_with_replications(capsys):
    run = functools.partial(study, arma(), lengths=100, estimators={"l": {"bandwidth": 4}}, workers=2, progress=True)
    run(replications=10)
    tracemalloc.start()
    run(replications=300_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # the draws take 240 MB
    assert "300000/300000" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"estimators": {"kpss": td.kpss_test}}, "pass it in tests"),
        ({"estimators": {"wide": lambda x: x}}, "one number a series"),
        ({"tests": {"statistic": lambda x: 7.0}}, "p-values"),
        ({"estimators": {"l": {}}, "means": {"short": lambda t: t[1:]}}, "each mean"),
        ({}, "empty"),
    ],
)
def test_mistakes(design, message):
    with pytest.raises((TypeError, ValueError), match=message):
        study(arma(), lengths=50, replications=5, **design)
