import json
import os
import subprocess
import sys

import numpy as np
import pytest

import tdfast as td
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
        ("white-noise", "pvalue", lambda: td.white_noise_test(X)),
        ("mean --popmean -0.1 --alternative less", "pvalue", lambda: td.mean_test(X, -0.1, alternative="less")),
    ],
)
def test_flags_mirror_the_keywords_and_every_command_plots(command, data, line, field, expected):
    name, *flags = line.split()
    outcome = command(name, data, "--format", "json", "--plot", data.with_suffix(".png"), *flags)
    assert [row[field] for row in json.loads(outcome.out)] == getattr(expected(), field).T.ravel().tolist()
    assert data.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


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


@pytest.mark.parametrize("mean", ["one jump", "season and a jump"])
def test_the_demo_finds_the_truth_where_the_classical_estimate_does_not(command, mean):
    row = next(line for line in command("demo").out.splitlines() if line.startswith(mean))
    truth, tight, classical = map(float, row.split()[-3:])
    assert (truth, tight, classical > 40) == (4, pytest.approx(4, rel=0.05), True)
