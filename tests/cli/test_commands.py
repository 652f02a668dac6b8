import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tdfast as td
from tdfast._cli.commands import run
from tests.samples import arma

X = arma(200, 2)


@pytest.fixture
def data(tmp_path):
    np.savetxt(tmp_path / "x.csv", X, delimiter=",", header="=1+1,b", comments="")
    return tmp_path / "x.csv"


@pytest.mark.parametrize(
    ("line", "field", "expected"),
    [
        (
            "lrv --p 1 --differencing 1.5 --order 2 --trim auto",
            "estimate",
            lambda: td.lrv(X, p=1, differencing=1.5, order=2, trim="auto"),
        ),
        (
            "lrv --bandwidth 4,6 --detrend --prewhiten",
            "estimate",
            lambda: td.lrv(X, bandwidth=[4, 6], detrend=True, prewhiten=True),
        ),
        (
            "spectrum --frequencies 1,2 --fs 9 --pointwise",
            "density",
            lambda: td.spectrum(X, [1, 2], fs=9, pointwise=True),
        ),
        (
            "kpss --trend ct --replications 99 --rng 1",
            "pvalue",
            lambda: td.kpss_test(X, trend="ct", replications=99, rng=1),
        ),
        ("white-noise --model-df 1", "pvalue", lambda: td.white_noise_test(X, model_df=1)),
        ("decompose --period 7", "seasonal", lambda: td.decompose(X, period=7)),
        ("smooth-trend --window 9", "estimate", lambda: td.smooth_trend(X, window=9)),
        ("trend --steps --adjusted", "slope", lambda: td.trend_test(X, steps=True)),
        ("change-test --bandwidth andrews", "position", lambda: td.change_test(X, bandwidth="andrews")),
        ("ess --method tail", "estimate", lambda: td.effective_sample_size(X, method="tail")),
        ("ess --chain-axis 1", "rhat", lambda: td.effective_sample_size(X[:, :, None], chain_axis=1)),
        ("burn-in", "mean", lambda: td.burn_in(X)),
        ("mean --popmean -0.1 --alternative less", "pvalue", lambda: td.mean_test(X, -0.1, alternative="less")),
    ],
)
def test_flags_mirror_the_keywords_and_every_command_plots(command, data, line, field, expected):
    name, *flags = line.split()
    outcome = command(name, data, "--format", "json", "--plot", data.with_suffix(".png"), *flags)
    assert [row[field] for row in json.loads(outcome.out)] == getattr(expected(), field).T.ravel().tolist()
    assert data.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_changes_are_dated(command, tmp_path):
    days = np.datetime64("2020-01-01") + np.arange(200)
    (tmp_path / "x.csv").write_text("day,a\n" + "".join(map("{},{}\n".format, days, X[:, 0] + 20 * (days >= days[60]))))
    outcome = command("changes", tmp_path / "x.csv", "--format", "csv", "--plot", tmp_path / "x.png")
    assert [outcome.column(name) for name in ("series", "position", "time")] == [["a"], ["60"], ["2020-03-01"]]


def test_prewhiten_does_not_swallow_the_file(command, data):
    assert (
        command("lrv", "--format", "csv", "--prewhiten", data).estimates == td.lrv(X, prewhiten=True).estimate.tolist()
    )


def test_csv_has_its_header_and_disarms_formulas(command, data):
    assert command("lrv", data, "--output", data.with_name("out.csv")) == (0, "", "")
    lines = data.with_name("out.csv").read_text().splitlines()
    assert lines[0] == "series,estimate,stderr,bandwidth,nobs,status"
    assert [line.split(",")[0] for line in lines[1:]] == ["'=1+1", "b"]


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(command, data, link):
    before, target = data.read_bytes(), data.with_name("other.csv") if link else data
    if link:
        link(data, target)
    assert "must not be the input" in command("lrv", data, "--output", target).err
    assert data.read_bytes() == before


def test_a_failed_write_leaves_the_old_output(command, data, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space left")

    target = data.with_name("out.csv")
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert command("lrv", data, "--output", target).status == 1
    assert (target.read_text(), len(list(data.parent.iterdir()))) == ("old", 2)


@pytest.mark.parametrize(
    "flags",
    [
        "--bandwidth 999",
        "--kernel gauss",
        "--order x",
        "--columns z",
        "--nope",
        "--plot x.doc",
        "-o no/x",
        "--encoding no",
    ],
)
def test_a_mistake_is_one_line(command, data, flags):
    outcome = command("lrv", data, *flags.split())
    assert (outcome.status > 0, outcome.out, outcome.err.count("\n")) == (True, "", 1)


def test_standard_input_through_the_module(data):
    line = [sys.executable, "-m", "tdfast", "lrv", "--format", "json", "--progress"]
    done = subprocess.run(line, input=data.read_bytes(), capture_output=True, check=True)
    assert [row["estimate"] for row in json.loads(done.stdout)] == td.lrv(X).estimate.tolist()
    assert b"2/2" in done.stderr


@pytest.mark.parametrize("mean", ["a tall jump", "season and a jump"])
def test_the_demo_finds_the_truth_where_the_classical_estimate_does_not(command, mean):
    row = next(line for line in command("demo").out.splitlines() if line.startswith(mean))
    truth, default, _, _, classical = map(float, row.split()[-5:])
    assert (truth, default, classical > 40) == (4, pytest.approx(4, rel=0.05), True)


def test_the_demo_shows_the_papers_estimator_on_its_own_ground(command):
    row = next(line for line in command("demo").out.splitlines() if line.startswith("trend"))
    truth, _, _, paper, _ = map(float, row.split()[-5:])
    assert paper == pytest.approx(truth, rel=0.05)


def test_kinds_and_segments(command, tmp_path):
    t = np.arange(200)
    np.save(source := tmp_path / "x.npy", X[:, 0] + 20 * (t >= 60) + 2 * np.maximum(t - 130, 0) + 90 * (t == 20))
    changes = command("changes", source, "--kinds", "spike,slope", "--format", "csv")
    assert changes.column("kind") == ["spike", "slope"]
    pieces = command("segments", source, "--count", 3, "--format", "csv", "--plot", tmp_path / "x.png")
    assert float(pieces.column("slope")[-1]) == pytest.approx(2, abs=0.1)
    assert (len(pieces.column("start")), (tmp_path / "x.png").exists()) == (3, True)


def test_rolling_cross_spectrum_and_regression(tmp_path, capsys):
    x = pd.DataFrame(arma(120, 3), pd.date_range("2020", periods=120, name="day"), ["a", "b", "c"])
    x[::-1].to_csv(wide := tmp_path / "wide.csv")
    x.reset_index().melt("day").to_csv(long := tmp_path / "long.csv", index=False)

    def table(*arguments):
        assert run([*map(str, arguments), "--format", "csv", "--plot", str(tmp_path / "picture.png")]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    for path in (wide, long):
        rolled = table("rolling", path, "--window", 60, "--step", 30, "--bandwidth", 3, "--calendar")
        assert rolled["time"].tolist() == ["2020-02-29", "2020-03-30", "2020-04-29"] * 3
        assert_allclose(
            rolled["estimate"][3:6], [td.lrv(x["b"][i : i + 60], bandwidth=3).estimate for i in (0, 30, 60)]
        )
        crossed = table("cross-spectrum", path, "--x", "b", "--frequencies", 0.1)
        assert crossed["series"].tolist() == ["a", "c"]
        assert_allclose(crossed["density_imag"], td.cross_spectrum(x["b"], x[["a", "c"]], [0.1]).density.values[0].imag)
        fitted = table("regression", path, "--x", "c,a")
        assert fitted["coefficient"].tolist() == ["const", "c", "a"]
        assert_allclose(fitted["stderr"], td.regression(x["b"], x[["c", "a"]]).stderr)
    assert table("regression", wide, "--x", "a", "--columns", "c", "--no-constant")["series"].tolist() == ["c"]
    assert run(["regression", str(wide), "--x", "d"]) == 1
    assert "--x must name one of the series ['a', 'b', 'c']" in capsys.readouterr().err
