"""Files in the shapes of real downloads, and output that cannot be written."""

import os
import signal
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import tdfast as td
from tdfast._cli.reading.dates import parse_dates
from tdfast._cli.reading.settings import Reading
from tests.engine.processes import start
from tests.samples import arma

X = arma(240, 3).round(3)


@pytest.fixture
def on(command, tmp_path):
    def call(content, name, *flags):
        path = tmp_path / "input"
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False))
        return command(name, path, "--format", "csv", *flags)

    return call


def floats(outcome, name):
    assert outcome.status == 0, outcome.err
    return np.array(outcome.column(name), float)


@pytest.mark.parametrize("marker", [None, "ND", "\u2026"])
def test_a_return_spans_a_holiday(on, marker):
    prices = pd.DataFrame({"Date": pd.bdate_range("2024", periods=240), "Close": 100 + X[:, 0].cumsum()})
    kept = prices.drop([30, 31, 100])
    given = (
        kept
        if marker is None
        else prices.assign(Close=kept["Close"].astype(object).reindex(prices.index, fill_value=marker))
    )
    found = on(given, "mean", "--log", "--difference")
    assert_allclose([floats(found, "nobs"), floats(found, "mean")], [[236], [np.diff(np.log(kept["Close"])).mean()]])
    assert "holidays" in found.err


def test_a_difference_across_an_absent_month_is_left_out_with_a_note(on):
    found = on(
        pd.DataFrame({"date": pd.date_range("2000", periods=240, freq="MS"), "x": X[:, 0]}).drop(50),
        "mean",
        "--difference",
    )
    assert (found.column("nobs"), "left out" in found.err) == (["237"], True)


@pytest.mark.parametrize("keys", [4, 5])
def test_a_table_with_many_keys_is_split_by_all(on, keys):
    rows = pd.MultiIndex.from_product([range(2000, 2024), *[["a", "b"]] * keys], names=["year", *"vwxyz"[:keys]])
    table = rows.to_frame(index=False).assign(value=arma(len(rows)))
    assert_allclose(floats(on(table, "mean"), "mean"), table.groupby(list("vwxyz"[:keys]))["value"].mean())


def test_a_loggers_header_and_its_rows_of_events(on):
    stamps = pd.date_range("2022-03-14", periods=240, freq="30min")
    lines = [f"{i + 1},{stamp:%m/%d/%y %I:%M:%S %p},{X[i, 0] + i}," for i, stamp in enumerate(stamps)]
    lines.insert(100, "100,03/16/22 01:41:07 AM,,Logged")
    head = '"Plot Title: shed"\n"#","Date Time, GMT-05:00","Temp, C (LGR S/N: 1234)","Stopped"\n'
    found = on(head + "\n".join([*lines, "241,03/18/22 11:35:56 PM,,Logged\n"]), "trend", "--per", "day")
    assert found.column("series") == ["Temp, C (LGR S/N: 1234)"]
    assert_allclose(floats(found, "slope"), 48 * np.polyfit(np.arange(240), X[:, 0] + np.arange(240), 1)[0])


@pytest.mark.parametrize("name", ["T", "t"])
def test_a_temperature_is_not_the_time(on, name):
    table = pd.DataFrame({"YEAR": 2001, "DOY": np.arange(1, 241), name: X[:, 0] + np.arange(240) / 2})
    assert_allclose(
        floats(on(table, "trend", "--per", "week"), "slope"), 7 * np.polyfit(table["DOY"], table[name], 1)[0]
    )


def test_a_stations_marks_remarks_and_units(on):
    lines = [f" {2000 + i // 12} {i % 12 + 1:3} {X[i, 0]}{'*' * (i % 7 == 0)} {X[i, 1]}# " for i in range(240)]
    lines[0] = f" 2000   1 {X[0, 0]}  ---"
    lines[-1] += " Provisional"
    found = on("Somewhere\n yyyy mm tmax sun\n degC hours\n" + "\n".join(lines), "mean")
    assert found.column("series") == ["tmax", "sun"]
    assert_allclose(floats(found, "mean"), [X[:, 0].mean(), X[1:, 1].mean()])


@pytest.mark.parametrize("text", ['[\n {\n  "score": 1.5\n }\n]', '{"a": 1}\n{"a": 2}\n', "[[1, 2],\n[3, 4]]"])
def test_json_is_named_as_such(on, text):
    assert "is JSON" in on(text, "burn-in").err


def test_a_very_short_series_has_no_stray_date(on):
    quarters = pd.period_range("2000", periods=24, freq="Q").strftime("%Y-Q%q")
    table = pd.DataFrame({"place": ["A"] * 3 + ["B"] * 24, "TIME": [*quarters[:3], *quarters], "Value": X[:27, 0]})
    assert "far from" not in on(table, "trend").err


@pytest.mark.parametrize(
    ("name", "first", "step"),
    [
        ("Time", 1_700_000_000_000, 30_000),
        ("timestamp", 1_700_000_000, 30),
        ("date", 45244 + 80000 / 86400, 30 / 86400),
    ],
)
def test_unix_and_excel_times_are_dates(on, name, first, step):
    table = pd.DataFrame({name: first + step * np.arange(240), "used": X[:, 0] + 20 * (np.arange(240) >= 60)})
    assert on(table, "changes").column("time") == ["2023-11-14T22:43:20"]


def test_a_spectrum_says_its_unit(on):
    table = pd.DataFrame({"time": pd.date_range("2023", periods=240, freq="100ms"), "u": X[:, 0]})
    assert "cycles a sample; --fs 10 gives hertz" in on(table, "spectrum").err
    assert "hertz" not in on(table, "spectrum", "--fs", 10).err


def test_an_empty_row_keeps_its_place_unless_a_policy_is_named(on):
    table = pd.DataFrame(X, columns=list("abc")).assign(date=pd.date_range("2020", periods=240))
    table.loc[50, list("abc")] = np.nan
    found = on(table, "lrv")
    assert_allclose(found.estimates, td.lrv(table[list("abc")], nan_policy="pairwise").estimate)
    assert "keep their place" in found.err
    assert set(on(table, "lrv", "--nan-policy", "propagate").column("status")) == {"GAP"}
    assert set(on(table, "lrv", "--bandwidth", 4).column("status")) == {"GAP"}


def test_no_column_lets_a_formula_into_a_csv(on):
    assert (
        on(pd.DataFrame(X, columns=["=1+1", "y", "z"]), "regression", "--x", "=1+1").column("coefficient")[1] == "'=1+1"
    )


@pytest.mark.parametrize(
    "spelling", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%b %d, %Y %H:%M:%S.%f", "%d.%m.%Y %H:%M +00:00"]
)
def test_many_dates_in_other_spellings(spelling):
    dates = pd.date_range("2001-01-01", periods=6000, freq="37min")
    assert (parse_dates("t", list(dates.strftime(spelling)), Reading()) == dates.to_numpy()).all()


def test_a_very_wide_file(on):
    x = arma(60, 6000).round(4)
    x[20, 5] = np.nan
    table = pd.DataFrame(x).add_prefix("s").assign(date=pd.date_range("2020", periods=60))
    found = on(table, "mean", "--bandwidth", 1, "--differencing", "none", "--nan-policy", "omit")
    assert_allclose(floats(found, "mean"), np.nanmean(x, axis=0), atol=1e-12)


def test_undecoded_xarray_values_are_decoded():
    packed = np.round(X * 100).astype(np.int16)
    packed[:5] = -999
    for attributes in ({"_FillValue": -999}, {"missing_value": -999}):
        x = xr.DataArray(packed, dims=("time", "site"), attrs={**attributes, "scale_factor": 0.01, "add_offset": 5.0})
        for given in (x, x.chunk(site=1)):
            assert_allclose(td.mean_test(given, bandwidth=4).mean, packed[5:].mean(axis=0) / 100 + 5)
        assert (x.values[0, 0], len(x.attrs)) == (-999, 3)


def test_arrows_date64_and_a_nullable_year_are_times():
    dated = pa.table({"when": pa.array(pd.date_range("2020", periods=240).date, pa.date64()), "x": X[:, 0]})
    slope = np.polyfit(np.arange(240), X[:, 0], 1)[0]
    assert_allclose(td.trend_test(dated, per="week").to_frame()["slope"], 7 * slope)
    years = pd.Index(pd.array(range(1780, 2020), "Int64"), name="year")
    assert td.trend_test(pd.Series(X[:, 0], years), per="decade").slope == pytest.approx(10 * slope)


def test_a_read_only_output_is_not_replaced(on, tmp_path):
    target = tmp_path / "kept.csv"
    target.write_text("mine")
    target.chmod(0o444)
    assert "read-only" in on(pd.DataFrame(X), "lrv", "--output", target).err
    assert target.read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals and limits")
@pytest.mark.parametrize("fault", ["ended", "full"])
def test_a_failed_write_leaves_no_file_and_no_traceback(tmp_path, fault):
    xr.DataArray(X, dims=("time", "site"), name="level").to_netcdf(tmp_path / "in.nc")
    faults = {
        "ended": "os.fsync = lambda file: os.kill(os.getpid(), signal.SIGTERM)",
        "full": "td.lrv(x[:, :2], bandwidth=4); resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))",
    }
    code = f"""
        import os, resource, signal
        from tdfast._cli.commands import run
        {faults[fault]}
        os.chdir({str(tmp_path)!r})
        raise SystemExit(run(["lrv", "in.nc", "--bandwidth", "4", "-o", "out.nc"]))
    """
    process = start(code)
    errors = process.communicate()[1]
    assert process.returncode == (128 + signal.SIGTERM if fault == "ended" else 1)
    assert (os.listdir(tmp_path), len(errors.splitlines())) == (["in.nc"], fault == "full")


@pytest.mark.parametrize("header", ["Time,used\n,-\n", "Details,Values\nTime,used\n"])
def test_a_second_row_of_headings_leaves_the_clock_alone(on, header):
    body = "".join(f"{1_700_000_000_000 + 30_000 * t},{value}\n" for t, value in enumerate(X[:, 0]))
    found = on(header + body, "trend", "--per", "minute")
    assert found.column("series") == ["used"]
    assert_allclose(floats(found, "slope"), 2 * np.polyfit(np.arange(240), X[:, 0], 1)[0])
