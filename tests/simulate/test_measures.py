"""A study's measures against closed forms, the user's own models and errors, and checkpoints."""

import concurrent.futures
import functools
import signal

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tdfast as td
from tests.engine.processes import start

WHITE = td.simulate.arma()
PAPER = {"paper": {"bandwidth": "ar1"}}
study = functools.partial(td.simulate.study, rng=0)


def too_eager_z_test(x, axis):
    return 2 * stats.norm.sf(1.5 * abs(x.mean(axis)) * x.shape[axis] ** 0.5)


def mean_square(x, axis, first=None):
    return (x[..., :first] ** 2).mean(axis)


class WithInterval:
    def __init__(self, x, axis):
        self.estimate = mean_square(x, axis)
        self.status = 1 * (x[..., 0] > 0)

    def confidence_interval(self, level):
        return tuple(20 * self.estimate / stats.chi2(20).ppf((1 + side * level) / 2) for side in (1, -1))


def assert_matches(seeds, design, truth):
    """Each figure is unbiased, and its stated error is its spread over independent studies."""
    tables = [td.simulate.study(WHITE, lengths=20, replications=1500, rng=seed, **design) for seed in range(seeds)]
    for (method, mean, measure), expected in truth.items():
        rows = [table.where(method=method, mean=mean, measure=measure).rows[0] for table in tables]
        values, errors = np.array([(row["value"], row["error"]) for row in rows]).T
        assert values.mean() == pytest.approx(expected, abs=4 * errors.mean() / seeds**0.5), measure
        assert values.std() == pytest.approx(errors.mean(), rel=0.25), measure


def test_the_size_adjusted_power_of_a_z_test():
    design = {
        "means": {"null": 0, "shift": 0.5},
        "tests": {"z": too_eager_z_test},
        "measures": ["rejection", "adjusted_power"],
    }
    power = stats.ncx2(1, 20 * 0.25).sf(stats.chi2(1).ppf(0.95))
    assert_matches(
        100,
        design,
        {("z", "shift", "adjusted_power"): power, ("z", "null", "rejection"): 2 * stats.norm.sf(1.96 / 1.5)},
    )
    assert study(WHITE, lengths=20, **design).where(mean="null", measure="adjusted_power")["value"] == pytest.approx(
        0.05
    )


def test_the_measures_of_a_chi_square_estimator():
    law = stats.chi2(20, scale=1 / 20)
    design = {
        "estimators": {"all": WithInterval, "most": functools.partial(mean_square, first=16)},
        "measures": ["log_error", "coverage", "width", "flagged"],
        "baseline": "all",
    }
    truth = {
        "log_error": law.expect(lambda v: np.log(v) ** 2) ** 0.5,
        "coverage": 0.95,
        "width": 1 / law.ppf(0.025) - 1 / law.ppf(0.975),
        "flagged": 0.5,
    }
    expected = {("all", "constant", name): value for name, value in truth.items()}
    assert_matches(100, design, expected | {("most", "constant", "mse_ratio"): 20 / 16})


@pytest.mark.parametrize("generator", ["numpy", "fast"])
def test_several_models_get_the_draws_that_each_gets_alone(generator):
    coins = td.simulate.noise(lambda rng, n, count: rng.choice([-2, 2], (n, count)), long_run_variance=4)
    design = {"lengths": [50, 900], "estimators": PAPER, "replications": 700, "generator": generator, "keep": True}
    table = study({"white": WHITE, "coins": coins}, workers=3, **design)
    assert list(table.to_frame().columns)[-1] == "noise"
    for name, model in {"white": WHITE, "coins": coins}.items():
        own = table.where(noise=name)
        assert own["value"].tolist() == study(model, workers=1, **design)["value"].tolist()
        expected = td.lrv(model.sample(900, 700, rng=0, generator=generator), bandwidth="ar1")
        assert_allclose(
            own.where(n=900).draws[["value", "low"]].T, [expected.estimate, expected.confidence_interval()[0]]
        )
    assert table.plot("mse").shape == (2, 1)
    plt.close("all")


def test_a_model_of_ones_own_is_checked():
    with pytest.raises(ValueError, match="long_run_variance"):
        study(td.simulate.noise(lambda rng, n, count: 0), lengths=50, estimators=PAPER)
    with pytest.raises(ValueError, match=r"shape \(n, count\)"):
        td.simulate.noise(lambda rng, n, count: rng.random((count, n))).sample(5, 3)


@pytest.mark.parametrize("batched", [False, True])
def test_a_replication_that_raises_is_counted_and_left_out(batched):
    def picky(x, axis=-1):
        if (x[..., 0] > 1).any():
            raise ZeroDivisionError("too large")
        return x[..., 0]

    firsts = WHITE.sample(20, 500, rng=0)[0]
    with pytest.warns(td.TdfastWarning, match=f"raised in {np.sum(firsts > 1)} of 500.*ZeroDivisionError: too large"):
        table = study(
            WHITE, lengths=20, replications=500, estimators={"picky": picky if batched else lambda x: picky(x)}
        )
    assert (table["replications"][0], table["value"][0]) == (
        np.sum(firsts <= 1),
        pytest.approx(firsts[firsts <= 1].mean() - 1),
    )
    with pytest.raises(ZeroDivisionError, match="too large"):
        study(WHITE, lengths=20, replications=50, means={"high": 99}, estimators={"picky": picky})


@pytest.mark.parametrize("pooled", [False, True])
def test_a_killed_study_resumes_to_the_same_table(tmp_path, pooled):
    code = f"""
        import concurrent.futures, os, signal
        from tdfast.simulate._checkpoint import Checkpoint
        from tests.simulate.test_measures import resumable
        save = Checkpoint.save
        def save_then_die(self, done, at_once=True):
            save(self, done)
            if done == 3:
                os.kill(os.getpid(), signal.SIGKILL)
        Checkpoint.save = save_then_die
        executor = concurrent.futures.ThreadPoolExecutor(2) if {pooled} else None
        resumable(checkpoint={str(tmp_path / "study")!r}, executor=executor)
    """
    process = start(code)
    assert (process.communicate()[1], process.returncode) == ("", -signal.SIGKILL)
    unbroken = resumable()
    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        submitted, submit = [], executor.submit
        executor.submit = lambda *job: submitted.append(job) or submit(*job)
        resumed = resumable(checkpoint=tmp_path / "study", executor=executor)
    assert (resumed == unbroken, resumed.draws.equals(unbroken.draws), len(submitted)) == (True, True, 3)
    assert resumable(checkpoint=tmp_path / "study", rng=None) == unbroken


def resumable(**changes):
    design = {"lengths": 1000, "estimators": PAPER, "tests": {"z": too_eager_z_test}, "replications": 3000}
    return study(WHITE, **{**design, "keep": True, "generator": "fast", **changes})


@pytest.mark.parametrize(
    "change",
    [
        {"rng": 1},
        {"replications": 60},
        {"means": {"constant": 1}},
        {"estimators": {"paper": {"bandwidth": 5}}},
        {"tests": {"z": lambda x: 0.5}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_studys_file_is_refused_and_kept(tmp_path, change):
    resumable(checkpoint=tmp_path / "study", replications=50)
    stored = (tmp_path / "study").read_bytes()
    with pytest.raises(ValueError, match="another study"):
        resumable(**{"checkpoint": tmp_path / "study", "replications": 50, **change})
    assert (tmp_path / "study").read_bytes() == stored
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(ValueError, match="a study's file"):
        resumable(checkpoint=tmp_path / "notes")
