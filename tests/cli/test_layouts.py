"""Real downloads in small: each file is written here, and must give the numbers of its array."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from openpyxl.chart import BarChart

import tdfast as td
from tdfast._cli.reading import bulk, files, sheets
from tests.samples import arma, real_file, unflagged

pytestmark = unflagged
X = np.round(50 + 9 * arma(48, 2), 2)
GRID = np.round(5 * arma(32 * 12).reshape(32, 12), 1)
MONTHS = pd.date_range("2001-01-01", periods=48, freq="MS")
NAMES = [f"{month:%b}" for month in MONTHS[:12]]


def lrv(x):
    return pytest.approx(np.ravel(td.lrv(x, bandwidth=3).estimate).tolist())


def rows(pattern, x=X):
    return "".join(pattern.format(*row, t=MONTHS[i % 48], i=i) + "\n" for i, row in enumerate(x))


def across(x, first="S{}", separator=","):
    return "".join(separator.join([first.format(i + 1), *map(str, row)]) + "\n" for i, row in enumerate(x))


def workbook(change):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [("a", "b"), *X.tolist()]:
        book.active.append(row)
    change(book)
    book.save(buffer)
    return buffer.getvalue()


def hide_a_first_sheet(book):
    book.create_sheet("hidden", 0).sheet_state = "hidden"
    book.active = 1


NOAA = rows("{t:%Y} {t.month:3} {0:8} {1:8}")
FILES = {
    "stacked comment": ("# gauge\n#      mean  st.dev of\n# time level in each\n" + NOAA, ["3", "4"]),
    "prose comment": ("# Monthly mean river level\n" + NOAA, ["3", "4"]),
    "lone comment": ("# year month a b\n" + NOAA, ["a", "b"]),
    "PLUMED": ("#! FIELDS time a b\n#! SET min_a -pi\n" + rows(" {i}.0 {0} {1}"), ["a", "b"]),
    "Grace": ('@ legend box on\n@ s0 legend "Pot"\n@ s1 legend "Kin"\n' + rows("{i}.0 {0} {1}"), ["Pot", "Kin"]),
    "one name short": ("year,month,a\n" + rows("{t:%Y},{t.month},{0},{1}"), ["a", "4"]),
    "day first": (rows("1;{t.month};{t:%Y};{0};{1}").replace("1;", "", 1).replace("\n1;", "\n"), ["3", "4"]),
    "quoted line break": ("a,b,note\n" + rows("{0},{1},ok").replace("ok", '"one\n# two"', 1), ["a", "b"]),
    "two runs": (
        "run 4\nStep a b\n" + rows("{i} {0} {1}") + "Loop time of 1.5 on 1\n\nStep c\n" + rows("{i} {0}"),
        ["a", "b"],
    ),
    "names on each page": ("a,b\n" + rows("{0},{1}", X[:20]) + "a,b\n" + rows("{0},{1}", X[20:]), ["a", "b"]),
    "chart sheet": (workbook(lambda book: book.create_chartsheet("chart", 0).add_chart(BarChart())), ["a", "b"]),
    "hidden sheet": (workbook(hide_a_first_sheet), ["a", "b"]),
    "far style": (
        workbook(lambda book: [setattr(book.active[at], "number_format", "0") for at in ("XFD1", "A1048576")]),
        ["a", "b"],
    ),
    "saved index": (pd.DataFrame(X, np.arange(48) * 7 % 48, ["a", "b"]).to_parquet(), ["a", "b"]),
}


@pytest.mark.parametrize("name", FILES)
def test_names_and_numbers(lrv_of, name):
    outcome = lrv_of(FILES[name][0])
    assert (outcome.estimates, outcome.column("series")) == (lrv(X), FILES[name][1])


@pytest.mark.parametrize("header", [range(1985, 2017), [f"V{j}" for j in range(2, 34)]], ids=["years", "numbered"])
def test_series_in_rows(lrv_of, header):
    x = np.round(GRID).astype(int)
    content = across([header], "place") + across(x.T)
    assert "--axis 1" in lrv_of(content, "--bandwidth", 1).err
    outcome = lrv_of(content.rpartition(",")[0], "--axis", 1)
    assert (outcome.estimates[:-1], outcome.column("series")[::11], outcome.column("nobs")[-1]) == (
        lrv(x[:, :-1]),
        ["S1", "S12"],
        "31",
    )


def test_flags_and_colons(lrv_of):
    content = across([range(1991, 2023)], "freq,geo", "\t") + across(GRID.T, "A,R{}", " \t").replace(
        " \n", " p\n"
    ).replace("\n", " b\n")
    outcome = lrv_of(content.replace(f"R1 \t{GRID[0, 0]}", "R1 \t: c"), "--axis", 1)
    assert (outcome.estimates[1:], outcome.column("nobs")[0], "flags" in outcome.err) == (lrv(GRID[:, 1:]), "31", True)


def test_years_by_months(lrv_of):
    body = across(np.c_[GRID, GRID.mean(axis=1)], "{:02}").replace("\n", "\n19")
    named = across([[*NAMES, "J-D"]], "Year") + "19" + body[:-2]
    coded = (
        "1901 1932\n"
        + across(np.r_[GRID.ravel()[:-3], [-99.9] * 3].reshape(32, 12), "19{:02}", " ")
        + " -99.9\n An index\n"
    )
    for content, values in ((named, GRID.ravel()), (coded, GRID.ravel()[:-3])):
        assert "--flatten" in lrv_of(content).err
        assert lrv_of(content, "--flatten").estimates == lrv(values)


def test_the_temperatures_read_row_by_row(command):
    flags = ["--flatten", "--differencing", "none", "--kernel", "bartlett", "--bandwidth", 11, "--format", "csv"]
    outcome = command("lrv", real_file("GLB.Ts+dSST.csv"), *flags)
    assert (outcome.estimates, outcome.column("nobs")) == (pytest.approx([1.529440], abs=1e-6), ["1726"])


def test_stacked_tables_and_their_declared_code(lrv_of):
    first = rows("{t:%Y%m}, {0}, {1}", np.where(np.arange(48)[:, None] < [0, 9], -99.99, X))
    content = "Missing data are shown as -99.99 or -999.\n\n,a,b\n" + first + "\n Annual\n,c\n" + rows("{t:%Y%m}, {1}")
    outcome = lrv_of(content)
    assert (outcome.column("nobs"), "--table" in outcome.err) == (["48", "39"], True)
    assert lrv_of(content, "--table", 2).estimates == lrv(X[:, 1])
    assert "at most 2" in lrv_of(content, "--table", 3).err


@pytest.mark.parametrize("code", [-1, -9.99, -999, 1e20])
def test_a_likely_code_gets_a_note(lrv_of, code):
    assert (
        f"--na-values={code:g}" in lrv_of("a,b\n" + rows("{0},{1}", np.where(np.arange(48)[:, None] % 20, X, code))).err
    )


@pytest.mark.parametrize(
    "spelling", ["%m/%d/%Y", "%d.%m.%y", "%b %Y", "%d-%b-%y", "%YM%m", "%Y/%m/%d %I:%M %p", "%Y%m%d"]
)
def test_sorting_by_dates_in_any_spelling(lrv_of, spelling):
    frame = pd.DataFrame({"date": (MONTHS - pd.DateOffset(years=3)).strftime(spelling), "a": X[:, 0]}).sample(
        frac=1, random_state=0
    )
    assert lrv_of(frame.to_csv(index=False), "--time", "date").estimates == lrv(X[:, 0])


def test_dates_that_can_be_read_two_ways_name_the_flag(lrv_of):
    content = "date,a\n" + "".join(f"{i // 4 + 1}/{i % 4 + 1}/2020,{a}\n" for i, a in enumerate(X[:, 0]))
    assert "--day-first" in lrv_of(content, "--time", "date").err
    assert lrv_of(content, "--time", "date", "--month-first").estimates == lrv(X[:, 0])


def test_a_key_that_starts_with_a_hash(lrv_of):
    outcome = lrv_of("site,v\n" + rows("#2,{0}") + "# a comment\n" + rows("B,{1}"), "--by", "site", "--value", "v")
    assert (outcome.estimates, outcome.column("series")) == (lrv(X), ["#2", "B"])


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("a\tcode\n" + rows("{0}\t5").replace("\t5", "\t2,5,8", 1), [], "--columns"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), [], ".xls"),
        ("a,b,c\n" + rows("{0},{1},ok").replace("ok", '"open', 1), [], "quote is left open"),
        ("a,b\n" + rows("{0},{1}") + rows("{0}", X[:12]), [], "line 50"),
        (workbook(lambda book: book.create_sheet("Notes", 0).append(["see the next"])), [], "--sheet"),
        (workbook(lambda book: book.active.append(["=A2", 1.5])), [], "no saved value"),
        (rows("{0},{1}"), ["--sheet", "x"], "--sheet does not apply"),
        (FILES["saved index"][0], ["--skip-rows", 2], "--skip-rows does not apply"),
    ],
    ids=range(8),
)
def test_the_cause_is_named(lrv_of, content, flags, message):
    assert message in lrv_of(content, *flags).err


def test_limits_on_unpacked_size(lrv_of, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNZIPPED", 10_000)
    monkeypatch.setattr(sheets, "MAX_UNPACKED", 10**6)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2 * 10**6)
    for content in (gzip.compress(b"1\n" * 10**6) + gzip.compress(b"2\n"), buffer.getvalue()):
        assert "limit" in lrv_of(content).err


@pytest.mark.parametrize("layout", [{}, {"delimiter": ","}, {"fmt": "%30.17g"}], ids=str)
@pytest.mark.parametrize("shape", [(30, 5200), (60_000, 3)])
def test_wide_and_large_files(lrv_of, monkeypatch, shape, layout):
    x, buffer = arma(*shape), io.BytesIO()
    np.savetxt(buffer, x, footer="the end", **layout)
    monkeypatch.setattr(files, "text_rows", None)  # so it must go in bulk
    assert lrv_of(buffer.getvalue()).estimates == lrv(x)


@pytest.mark.parametrize(
    "middle", ["", "\n", "# note\n", "2020-01-01,NA,1.5\n", "2020-01-01,oops,1.5\n", "1,2\n", "\nNext\nt,c,d\n"]
)
def test_the_bulk_parser_agrees_with_the_usual_one(lrv_of, monkeypatch, middle):
    half = rows("{t:%Y-%m-%d},{0},{1}", arma(2000, 2))
    content, flags = "A title\nt,a,b\n" + half + middle + half + "Total,1,2\n", ["--nan-policy", "omit"]
    expected = lrv_of(content, *flags)
    monkeypatch.setattr(bulk, "_LEAST_BYTES", 0)
    found = lrv_of(content, *flags)
    assert found[:2] == expected[:2]
    assert found.status == 0 or found.err == expected.err


def test_nanoseconds_without_pandas(tmp_path):
    pd.DataFrame({"t": pd.to_datetime(np.arange(48) * (10**9 + 1)), "a": X[:, 0]}).to_parquet(tmp_path / "x.parquet")
    (tmp_path / "pandas.py").write_text("raise ImportError")
    code = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); from tdfast.__main__ import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "lrv", tmp_path / "x.parquet", "--bandwidth=3", "--format=json"],
        capture_output=True,
    )
    assert [row["estimate"] for row in json.loads(done.stdout)] == lrv(X[:, 0]), done.stderr


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_in_and_out(command, tmp_path, kind):
    cube = xr.DataArray(arma(48, 6).T.reshape(2, 3, 48), {"lat": [10.0, 20], "lon": [1.0, 2, 3], "time": MONTHS})
    xr.Dataset({"v": cube, "w": cube}).to_netcdf(source := tmp_path / "x.nc", format=kind)
    assert "--variable must be one of ['v', 'w']" in command("lrv", source).err
    for name in ("trend", "changes", "decompose"):
        assert command(name, source, "--variable", "v", "-o", tmp_path / f"{name}.nc").status == 0
    assert xr.load_dataset(tmp_path / "trend.nc")["slope"].equals(td.trend_test(cube, axis="time").slope)


def test_inspect_lists_roles_counts_and_skipped_lines(command, tmp_path):
    (tmp_path / "x.csv").write_text(
        "A title\ndate,a,b\n" + rows("{t:%Y-%m-%d},{0},{1}").replace(str(X[5, 1]), "oops") + "# end\n"
    )
    lines = [line.split() for line in command("inspect", tmp_path / "x.csv").out.splitlines()]
    expected = [
        "1 date dates 48",
        "2 a series 48",
        "3 b unreadable 0",
        "1 above the data 'A title'",
        "51 comment '# end'",
    ]
    assert [line for line in expected if line.split() not in lines] == []


def shell(line, folder, **variables):
    np.save(folder / "x.npy", arma(50, 400))
    prefix = f"{sys.executable} -m tdfast lrv x.npy --bandwidth 3"
    return subprocess.run(
        line.format(prefix), shell=True, cwd=folder, env={**os.environ, **variables}, capture_output=True
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs its shell and devices")
def test_standard_output_is_whole_or_an_error_and_is_never_replaced(tmp_path):
    assert shell("echo before > log; {} -o /dev/stdout >> log", tmp_path).returncode == 0
    assert (tmp_path / "log").read_text().split()[:2] == ["before", "series"]
    done = shell("ulimit -f 4; {} > short", tmp_path, PYTHONUNBUFFERED="1", PYTHONDONTWRITEBYTECODE="1")
    assert (done.returncode, b"error" in done.stderr) == (1, True)


def test_running_out_of_memory_says_so(lrv_of, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(files, "text_rows", exhausted)
    assert "out of memory" in lrv_of(NOAA).err
