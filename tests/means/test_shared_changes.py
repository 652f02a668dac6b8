"""Changes that several series share."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tdfast as td
from kernels_jit.statistics.flips import CAP, THRESHOLDS
from tdfast._methods.shared.scan import Scan
from tests.samples import arma, unflagged

pytestmark = unflagged
T = np.arange(300)[:, None]


def panel(seed, common=0.0, count=200):
    """With a long-run variance of 1."""
    x = 0.7 * arma(300, count + 1, ar=[0.3], seed=seed)
    return (1 - common**2) ** 0.5 * x[:, 1:] + common * x[:, :1]


def private_means():
    means = np.zeros((300, 200))
    means[:, :8] = 8 * (np.linspace(30, 270, 8) <= T)
    means[:, 8:30] = 5 * np.sin(T * np.linspace(0.2, 2, 22))
    means[np.arange(30, 60) * 4, np.arange(30, 60)] = 30
    means[:, 60:80] = T / 50
    means[:100, 80:90] = means[:, 90] = np.nan
    return means


def test_the_flipped_sums_are_their_definition():
    scan = Scan(panel(0, count=37).T, 0.025, 1)
    split = scan._split(scan._shapes([]))
    found = scan._statistics(split, scan._signs[:3], scan._weights)
    for signs, own in zip(scan._signs, found, strict=False):
        flipped = split.own * signs[:, None]
        z = np.array(
            [
                (flipped[b:c].mean(0) - flipped[a:b].mean(0)) / (1 / (c - b) + 1 / (b - a)) ** 0.5
                for a, b, c in scan._edges
            ]
        )
        assert_allclose(
            own[:3], [np.maximum(np.minimum(z**2, CAP) - each, 0).sum(axis=1) for each in THRESHOLDS], atol=1e-9
        )


@pytest.mark.parametrize(
    ("common", "means"), [(0, 0), (0.6, 0), (0.3, private_means())], ids=["plain", "common", "private"]
)
def test_it_holds_its_level(common, means):
    assert np.mean([len(td.shared_changes(panel(seed, common) + means).position) > 0 for seed in range(80)]) < 0.1


@pytest.mark.parametrize(
    ("moving", "size", "common", "least"),
    [(60, 0.5, 0, 0.85), (60, 0.5, 0.6, 0.65), (200, 0.25, 0, 0.85), (3, 3, 0, 0.9)],
)
def test_it_finds_a_change_in_few_series_or_many(moving, size, common, least):
    step = size * (T >= 180) * (np.arange(200) < moving)
    found = [td.shared_changes(panel(seed, common) + step).position for seed in range(40)]
    assert np.mean([np.any(abs(each - 180) <= 5) for each in found]) >= least


def test_several_changes_with_their_series_and_sizes():
    scales = np.geomspace(1e-3, 1e3, 200)
    sizes = np.array([2.0 * (np.arange(200) < 40), -6.0 * (np.arange(200) % 50 == 0)])
    x = pd.DataFrame((panel(1) + (np.array([100, 220]) <= T) @ sizes) * scales, pd.date_range("2020", periods=300))
    found = td.shared_changes(x[::-1])
    assert found.to_frame()[["position", "time"]].to_numpy().tolist() == [[199, x.index[100]], [79, x.index[220]]]
    errors = (found.sizes - sizes * scales) / found.stderr
    assert 0.8 < errors.to_numpy().std() < 1.25
    assert found.moved.to_numpy()[sizes != 0].all()
    assert_allclose(found.affected, [40, 4], atol=5)


def test_a_long_table_is_aligned_by_its_times(command, tmp_path):
    x = pd.DataFrame(
        panel(2, count=12) + 5 * (T >= 120) * (np.arange(12) < 3), pd.date_range("2020", periods=300, name="day")
    )
    long = (
        x.add_prefix("job").melt(var_name="job", ignore_index=False).reset_index().drop([5, 6, 700, *range(900, 1100)])
    )
    found = td.shared_changes(long, by="job", time="day")
    assert (found.to_frame()["time"].tolist(), np.isnan(found.sizes["job3"][0])) == ([x.index[120]], True)
    long.to_csv(tmp_path / "long.csv", index=False)
    assert command("shared-changes", tmp_path / "long.csv", "--format", "csv").column("series")[:3] == [
        "job0",
        "job1",
        "job2",
    ]


def test_the_mean_before_a_change():
    x = 0.1 * arma(300) + 4 * np.sin(np.pi * T[:, 0] / 6) + np.repeat([50, 55, 44], 100)
    table = td.change_points(x).to_frame()
    assert_allclose(100 * table["size"] / table["before"], [10, -20], atol=0.2)


def test_one_change_in_very_many_series_has_no_satellites():
    x = arma(300, 20_000, ar=[0.5], seed=0) + (T >= 180) * (np.arange(20_000) < 5000)
    assert td.shared_changes(x).position.tolist() == [180]
