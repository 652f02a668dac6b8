"""Ordinary downloads: their times, stacked series, codes, and the formats that are written. All values are invented."""

import gzip
import io
import os

import netCDF4
import numpy as np
import pandas as pd
import pytest

import tdfast as td
from tests.samples import arma, unflagged

pytestmark = unflagged
N = 240
NOISE = arma(N, ar=[0.2]).round(3)
LINE, STEP = NOISE + 0.5 * np.arange(N), NOISE + 12 * (np.arange(N) >= 130)
MONTHS, DAYS = pd.date_range("1990", periods=N, freq="MS"), pd.date_range("2019-10-01", periods=N)
QUARTERS, HOURS = pd.date_range("1950", periods=N, freq="QS"), pd.date_range("2004-03-10 18:00", periods=N, freq="h")
ROWS = np.random.default_rng(0).permutation(np.delete(np.arange(N), [5, 6, 77, 150, 151, 152]))


@pytest.fixture
def run_on(command, tmp_path):
    def call(name, table, *flags, **writing):
        path = tmp_path / "input.txt"
        path.write_text(table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False, **writing))
        outcome = command(name, path, "--format", "csv", *flags)
        return outcome

    return call


@pytest.mark.parametrize(
    ("times", "step", "a_year"),
    [
        ({"Year": np.arange(1750, 1750 + N)}, "year", 1),
        ({"year": MONTHS.year, "month": MONTHS.month}, "month", 12),
        ({"Month": MONTHS.strftime("%b"), "Year": MONTHS.year}, "month", 12),
        ({"year": DAYS.year, "doy": DAYS.day_of_year}, "day", 365.2425),
        ({"year": DAYS.year, "month": DAYS.month, "day": DAYS.day}, "day", 365.2425),
        ({"year": QUARTERS.year, "quarter": QUARTERS.quarter}, "quarter", 4),
        ({"period": QUARTERS.to_period("Q").astype(str)}, "quarter", 4),
        ({"date": (MONTHS.year + (MONTHS.month - 0.5) / 12).round(4)}, "month", 12),
        ({"when": DAYS.strftime("%b %d, %Y")}, "day", 365.2425),
        ({"date": DAYS.strftime("%Y%m%d")}, "day", 365.2425),
        ({"Date": HOURS.strftime("%d/%m/%Y"), "Time": HOURS.strftime("%H.%M.%S")}, "hour", 8765.82),
        ({"date": HOURS.date, "hour": HOURS.hour}, "hour", 8765.82),
        ({"date": HOURS.date, "clock": HOURS.strftime("%I:%M %p")}, "hour", 8765.82),
    ],
)
def test_times_in_any_form_and_order_with_absent_rows(run_on, times, step, a_year):
    table = pd.DataFrame({**times, "x": LINE}).iloc[ROWS]
    expected = td.trend_test(np.where(np.isin(np.arange(N), ROWS), LINE, np.nan), nan_policy="pairwise").slope
    plain, yearly = run_on("trend", table), run_on("trend", table, "--per", "year")
    assert (plain.column("series"), plain.column("per")) == (["x"], [step])
    assert [float(*each.column("slope")) for each in (plain, yearly)] == pytest.approx([expected, expected * a_year])


@pytest.mark.parametrize("start", ["2022-10-28", "2022-03-25"])
@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize(("flags", "way"), [((), 1), ((), -1), (("--time", "t"), 1)])
def test_a_clock_change_is_no_error(run_on, start, step, flags, way):
    local = pd.date_range(start, periods=N, freq=step, tz="Europe/Oslo").tz_localize(None)
    outcome = run_on("lrv", {"t": local[::way], "x": NOISE[::way]}, *flags)
    assert (outcome.estimates, "clock change" in outcome.err) == ([td.lrv(NOISE).estimate], True)


def test_labels_keep_their_zone(run_on, command, tmp_path):
    times = pd.date_range("2022-03-25", periods=N, freq="h", tz="Europe/Oslo", name="t")
    pd.DataFrame({"x": STEP}, times).to_parquet(tmp_path / "x.parquet")
    for outcome in (
        run_on("changes", {"t": times, "x": STEP}),
        command("changes", tmp_path / "x.parquet", "--format", "csv"),
    ):
        assert pd.Timestamp(*outcome.column("time")) == times[130]


@pytest.mark.parametrize(
    ("index", "label"),
    [
        (pd.RangeIndex(1700, 1700 + N, name="year"), "1830"),
        (pd.Index(np.arange(1700, 1700 + N), name="year"), "1830"),
        (MONTHS.to_period("M"), "2000-11"),
        (QUARTERS.to_period("Q"), "1982-07"),
        (pd.period_range("2001-01-01", periods=N, freq="W"), "2003-06-30"),
    ],
)
def test_a_saved_index_is_the_time(command, tmp_path, index, label):
    pd.DataFrame({"x": STEP}, index)[::-1].to_parquet(tmp_path / "x.parquet")
    assert command("changes", tmp_path / "x.parquet", "--format", "csv").column("time") == [label]


@pytest.mark.parametrize("keys", [["a", "b", "c"], [1, 2, 3]])
@pytest.mark.parametrize("interleaved", [False, True])
def test_a_long_table_is_split(run_on, keys, interleaved):
    x = arma(N, 3).round(3) + np.array([0, 20, 50])
    table = pd.DataFrame({"Store": np.repeat(keys, N), "Date": np.tile(DAYS, 3), "Sales": x.T.ravel()})
    outcome = run_on("lrv", table.sort_values("Date", kind="stable") if interleaved else table)
    assert (outcome.column("series"), outcome.estimates) == (list(map(str, keys)), td.lrv(x).estimate.tolist())
    assert "--by Store" in outcome.err


def test_two_ways_to_split_are_an_error(run_on):
    first = np.repeat([0, 1], N)
    table = {"site": np.array(["a", "b"])[first], "shift": np.array(["x", "y"])[(first + np.arange(2 * N)) % 2]}
    outcome = run_on("lrv", {**table, "date": np.tile(DAYS, 2), "x": np.r_[NOISE, STEP]})
    assert (outcome.status, "--by site or shift" in outcome.err) == (1, True)


@pytest.mark.parametrize("code", [-99999, -200, -88.8, 9999])
def test_a_likely_code_is_in_the_result(run_on, code):
    table = {"x": np.where(np.arange(N) % 40 == 9, code, NOISE + 10), "y": NOISE}
    assert run_on("mean", table).column("status") == ["SUSPECT", "OK"]
    assert "SUSPECT" not in run_on("mean", table, "--keep-codes").out
    named = run_on("mean", table, f"--na-values={code}", "--nan-policy", "pairwise")
    assert (named.column("status"), named.column("nobs")) == (["OK", "OK"], ["234", "240"])


def test_log_and_difference(run_on):
    prices = np.exp(0.01 * NOISE.cumsum())
    outcome = run_on("lrv", {"date": DAYS[::-1], "x": prices[::-1]}, "--log", "--difference")
    assert outcome.estimates == pytest.approx([td.lrv(0.01 * NOISE[1:]).estimate])
    assert "above 0" in run_on("lrv", {"x": NOISE}, "--log").err


def test_row_names_stars_and_the_forecasting_archive(run_on):
    named = '"date","x"\n' + "".join(f'"{i + 140}","{DAYS[i]}",{x}\n' for i, x in enumerate(NOISE))
    assert run_on("lrv", named).column("series") == ["x"]
    rows = [f"{1950 + i}" + "".join(f"{int(10 * x):5}" for x in row) for i, row in enumerate(NOISE.reshape(-1, 12))]
    starred = "\n".join([*rows[:-1], rows[-1][:-25] + 25 * "*"])
    assert run_on("lrv", starred, "--flatten").column("nobs") == ["235"]
    head = "@relation a\n@attribute name string\n@attribute start date\n@frequency monthly\n@data\n"
    lines = (f"T{i}:1990-01-01 00-00-00:{','.join(map(str, x))}\n" for i, x in enumerate([NOISE[:50], STEP]))
    changes = run_on("changes", head + "".join(lines))
    assert (changes.column("series"), changes.column("time")) == (["T1"], ["2000-11"])


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("packed", [False, True])
def test_netcdf_masks(command, tmp_path, kind, packed):
    with netCDF4.Dataset(path := tmp_path / "x.nc", "w", format=kind) as file:
        file.createDimension("time", N)
        variable = file.createVariable("x", "i2", "time")
        variable.valid_range = [-1000, 1000]
        variable[: N - 5] = np.r_[9000, (100 * NOISE[1 : N - 5]).astype(int)]
    path.write_bytes(gzip.compress(path.read_bytes()) if packed else path.read_bytes())
    assert command("lrv", path, "--format", "csv").column("nobs") == [str(N - 6)]


@pytest.mark.parametrize(
    ("name", "read"),
    [("a.xlsx", pd.read_excel), ("a.parquet", pd.read_parquet), ("a.csv.gz", pd.read_csv), ("a.json.xz", pd.read_json),
     ("a.tsv", pd.read_table)],
)  # fmt: skip
def test_the_output_is_what_its_name_promises(command, tmp_path, name, read):
    pd.DataFrame({"date": DAYS, "x": STEP}).to_csv(source := tmp_path / "x.csv", index=False)
    assert command("decompose", source, "-o", tmp_path / name).status == 0
    table = read(tmp_path / name)
    assert table["trend"].tolist() == pytest.approx(td.decompose(STEP).trend.tolist())
    assert pd.to_datetime(table["time"]).tolist() == DAYS.tolist()


def test_names_reach_neither_a_spreadsheet_nor_the_terminal_as_commands(command, tmp_path):
    names = ["a\r=1+1", " =2", "\x1b[2Jb"]
    pd.DataFrame(dict.fromkeys(names, NOISE)).assign(**{"\x1b]x": "t"}).to_parquet(source := tmp_path / "x.parquet")
    written = command("lrv", source, "--format", "csv").out
    assert pd.read_csv(io.StringIO(written))["series"].tolist()[:2] == ["a\r=1+1", "' =2"]
    for outcome in (command("lrv", source), command("inspect", source), command("lrv", source, "--format", "csv")):
        assert "\x1b" not in outcome.out + outcome.err
    command("lrv", source, "-o", tmp_path / "x.xlsx")
    assert pd.read_excel(tmp_path / "x.xlsx")["series"][1] == " =2"


@pytest.mark.parametrize(
    "flags", ["--period 1e300", "--plot x.pgf", "-o loop", "--plot loop.png", "-o x.zip", "--period year"]
)
def test_odd_flags_are_one_line(run_on, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    for name in ("loop", "loop.png"):
        os.symlink(name, name)
    outcome = run_on("lrv", {"x": NOISE}, *flags.split())
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
