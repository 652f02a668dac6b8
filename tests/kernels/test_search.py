"""The search for the mean: its regression against the naive twin, its descent, and how much work it does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tdfast as td
from bench import series
from kernels_jit.mean.events.regression import regress
from kernels_jit.mean.model.residuals import take_residuals
from kernels_jit.mean.model.state import propose
from kernels_jit.mean.records import CURVE
from kernels_jit.mean.seasonal.seasons import refit_seasons
from kernels_jit.records import PADDING
from tdfast._methods.fitted_mean.changes import KINDS
from tests import naive_mean, naive_models
from tests.kernels.staging import searched
from tests.samples import arma, unflagged

pytestmark = unflagged


def regressed(x, events, work):
    """These events fitted afresh to the series, under the background that the search ended with, and its filter."""
    model = work.model
    model.state["events"] = model.state["spikes"] = 0
    model.state["threshold"] = np.inf
    model.state["sloping"] = True
    for kind, time, decay in events:
        propose(CURVE if kind == "curve" else KINDS.index(kind), time, float(decay), 1.0, True, model)
    for _ in range(3):  # a season is refitted in turn with the rest
        take_residuals(np.r_[x, np.zeros(PADDING)], model)
        refit_seasons(0, False, model)
        regress(False, model, work.regression)
    return model.events[: len(events)], model.noise["taps"][: model.noise["order"] + 1]


@pytest.mark.parametrize("gapped", [False, True])
@pytest.mark.parametrize("ar", [(), (0.6,), (0.5, -0.6, 0.3)])
@pytest.mark.parametrize("n", [301, 900])
def test_sizes_are_generalised_least_squares(n, ar, gapped):
    true = [("level", n // 5, 0), ("slope", n // 2, 0), ("shock", 3 * n // 4, 12)]
    x = arma(n, ar=ar) * np.where(np.arange(n) < n // 3, 0.3, 1) + naive_mean.design(true, n) @ [0, 0, 20, 0.4, 40]
    if gapped:
        x[[7, 8, n // 5 + 2, *range(n // 3, n // 3 + 15)]] = np.nan
    work = searched(x, "pairwise", period=None)[1]
    work.model.state["shape"] = work.model.state["trend"][:] = 0
    events, taps = regressed(x, true, work)
    sizes, precisions = naive_mean.regress(x, true, taps, work.model.weights[:n])
    assert_allclose(events["size"], sizes, rtol=1e-4)
    assert_allclose(events["precision"], precisions, rtol=1e-4)


@pytest.mark.parametrize("gapped", [False, True])
def test_sizes_beside_a_polynomial_are_generalised_least_squares(gapped):
    true = [("shock", 0, 6), ("curve", 0, 2), ("curve", 0, 3), ("curve", 0, 7), ("level", 100, 0)]
    x = arma(301, ar=[0.5]) + naive_mean.design(true, 301) @ [0, 0, 20, 900, -400, 800, 10]
    if gapped:
        x[[7, 8, *range(200, 215)]] = np.nan
    work = searched(x, "pairwise", period=None)[1]
    work.model.state["shape"] = work.model.state["trend"][:] = 0
    events, taps = regressed(x, true, work)
    sizes, precisions = naive_mean.regress(x, true, taps, work.model.weights[:301])
    assert_allclose(events["size"], sizes, rtol=1e-4)
    assert_allclose(events["precision"], precisions, rtol=1e-4)


@pytest.mark.parametrize("period", [1, 12])
@pytest.mark.parametrize("seed", range(3))
def test_sizes_beside_a_trend_and_a_season_are_those_of_the_twin(period, seed):
    n = 900
    t = np.arange(n)
    x = arma(n, ar=[0.3], seed=seed) + 8 * np.sin(t / 60) + 12 * (t >= 400) + 5 * np.resize(arma(period, seed=9), n)
    work = searched(x)[1]
    model = work.model
    assert (model.state["shape"] > 0, model.state["seasons"]) == (True, period > 1)
    named = [("level", 400, 0)]
    events, taps = regressed(x, named, work)
    share = np.maximum(model.state["share"], 1e-9)
    prior = model.state["response"] * (1 - share) / (share * model.noise["innovation"])
    sizes, precisions = naive_mean.regress(x, named, taps, model.weights[:n], prior, period)
    assert np.abs((events["size"] - sizes) * np.sqrt(precisions)).max() < 0.3
    assert_allclose(events["precision"], precisions, rtol=0.1)


@pytest.mark.parametrize("n", [37, 400, 1001, 5000])
def test_the_trend_is_chosen_on_the_cosine_transform(n):
    x = arma(n, ar=[0.5])
    mean, work = searched(x, detrend=False, period=None)
    terms = work.model.band["terms"]
    assert_allclose(np.sqrt(mean.fits[0]["low"]["powers"][:terms]), np.abs(naive_models.cosines(x)[:terms]), atol=0.03)


def lifelike(mean, n, count):
    rng = np.random.default_rng(0)
    return (series.panel(rng, series.short_memory, count, n) + series.panel(rng, mean, count, n)).T


@pytest.mark.parametrize("mean", series.MEANS)
def test_the_objective_never_rises(mean):
    paths = []
    for x in lifelike(mean, 600, 60) + np.random.default_rng(1).standard_t(2, (60, 600)):
        work = searched(x, "pairwise")[1]
        paths.append(work.path[: work.progress["moves"]].copy())
    assert max(map(len, paths)) > 1
    assert all((np.diff(path) <= 0).all() for path in paths)


@pytest.mark.parametrize(
    ("mean", "rounds", "candidates"),
    [(series.constant, 0.3, 1), (series.levels, 3, 30), (series.logistic_growth, 2, 12), (series.business, 5, 70)],
)
def test_the_work_is_in_proportion_to_what_is_there(mean, rounds, candidates):
    progress = np.array([searched(x)[1].progress.copy() for x in lifelike(mean, 1000, 100)])
    assert progress["rounds"].mean() < rounds
    assert progress["candidates"].mean() < candidates


@pytest.mark.parametrize(("n", "shortest", "height"), [(100_000, 20, 10), (200_000, 8, 100)])
def test_thousands_of_steps(n, shortest, height):
    """The second has more than the room that a long series is first given."""
    rng = np.random.default_rng(0)
    piece = np.repeat(np.arange(n), rng.integers(shortest, 3 * shortest, n))[:n]
    x = height * (piece % 2) + rng.standard_normal(n)
    assert td.change_points(x).count == pytest.approx(piece[-1], rel=0.02)
    assert td.lrv(x).estimate == pytest.approx(1, rel=0.2)


def test_many_shocks_are_listed_as_shocks():
    t = np.arange(10_000)[:, None]
    x = arma(10_000, 10, ar=[]) + 30 * (t > 500) * np.exp(-((t - 500) % 937) / 20)
    kinds = td.change_points(x, kinds=["level", "slope", "shock"], period=None).to_frame()["kind"]
    assert (kinds == "shock").sum() > 0.85 * max(len(kinds), 110)
