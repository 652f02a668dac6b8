"""A file as people save it gives the numbers of the clean one, or a message that names the cause."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import tdfast as td
from tests.samples import arma, real_file

X = np.round(1000 + 400 * arma(60, 2), 2)
DAYS = pd.date_range("2021-01-01", periods=60)
EXPECTED = td.lrv(X, bandwidth=3).estimate.tolist()
FRAME = pd.DataFrame({"date": DAYS, "a": X[:, 0], "b": X[:, 1]})
GERMAN = str.maketrans(",.", ".,")


def text(separator=",", number="{:.2f}".format, date="%Y-%m-%d", header=("date", "a", "b")):
    rows = [([f"{day:{date}}"] if date else []) + [number(a), number(b)] for day, (a, b) in zip(DAYS, X, strict=True)]
    return "".join(separator.join(row) + "\n" for row in ([header] if header else []) + rows)


def replaced(line, cell, content=None):
    """With the last cell of a line replaced."""
    lines = (content or text()).splitlines()
    lines[line - 1] = "".join(lines[line - 1].rpartition(",")[:2]) + cell
    return "\n".join(lines)


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


VARIANTS = {
    "clean": text(),
    "BOM": text().encode("utf-8-sig"),
    "UTF-16": text("\t").encode("utf-16"),
    "UTF-16 without BOM": text().encode("utf-16-be"),
    "code page": text(header=("Tag", "Höhe", "€")).encode("cp1252"),
    "carriage returns": text().replace("\n", "\r"),
    "decimal commas": text(";", lambda v: f"{v:.2f}".translate(GERMAN), "%d.%m.%Y"),
    "German thousands": text(";", lambda v: f"{v:,.2f}".translate(GERMAN)),
    "French thousands": text("\t", lambda v: f"{v:,.2f}".translate(str.maketrans(",.", "\u202f,"))),
    "quoted thousands": text(",", '"${:,.2f}"'.format),
    "full-width digits": text(number=lambda v: "".join(chr(ord(c) + 0xFEE0) for c in f"{v:.2f}")),
    "blanks": text("   "),
    "blanks and decimal commas": text(" ", lambda v: f"{v:.2f}".translate(GERMAN)),
    "title and comments": 'Prices, as of 2021\n# a "comment\n\n' + text().replace("\n2021-01-09", "\n#x\n2021-01-09"),
    "padded title and metadata": "Report 2021,,\nStation,1234,\n" + text(),
    "units": text().replace("b\n", "b\n,mm,mm\n"),
    "blank rows": text().replace("\n2021-02-01", "\n\n,,\n2021-02-01"),
    "footer": text() + "Total,1.5,2.5\n\nSource: a survey of 2021\n",
    "trailing delimiter": text().replace("\n", ",\n"),
    "no header": text(header=None),
    "no header or dates": text(date=None, header=None),
    "numbered header": text(date=None, header=("0", "1")),
    "R row names": text(" ", date='"r%j"', header=('"a"', '"b"')),
    "NumPy": saved(lambda file: np.savetxt(file, X, header="a b")),
    "long dates": text(date='"%B %d, %Y"'),
    "times": text(date="%m/%d/%y %I:%M %p"),
    "compact dates": text(date="%Y%m%d", header=("when", "a", "b")),
    "row counter": pd.DataFrame(X, columns=["a", "b"]).to_csv(),
    "missing ends": text() + "2021-03-02,NA,.\n2021-03-03,***,#N/A\n",
    "declared code": "Missing value: -99\n" + text() + "2021-03-02,-99,-99.0\n",
    "gzip": gzip.compress(text().encode()),
    "xlsx": saved(lambda file: FRAME.to_excel(file, startrow=2)),
    "Parquet": saved(FRAME.to_parquet),
    "npy": saved(lambda file: np.save(file, X)),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants(lrv_of, variant):
    assert lrv_of(VARIANTS[variant]).estimates == EXPECTED


@pytest.mark.parametrize("content", ["{}\n".format, lambda v: f"{v:.2f}\n".translate(GERMAN), '"{:,.2f}"\n'.format])
def test_a_single_column(lrv_of, content):
    assert (
        lrv_of("a\n" + "".join(map(content, X[:, 0])).replace("\n", "\n  \n", 1) + "\nSource: us\n").estimates
        == EXPECTED[:1]
    )


def test_skipped_columns_are_named(lrv_of):
    outcome = lrv_of(FRAME.assign(Year=1950 + np.arange(60), place="Oslo").to_csv(index=False))
    assert outcome.column("series") == ["a", "b"]
    assert all(f"'{name}'" in outcome.err for name in ("date", "Year", "place"))


@pytest.mark.parametrize("line", [2, 30, 61])
@pytest.mark.parametrize(
    "content", [text(), text(date=None, header=("a", "b")), text(date=None, header=("a", "b")).replace(",", ",x,")]
)
def test_a_stray_word_names_its_line(lrv_of, content, line):
    outcome = lrv_of(replaced(line, "oops", content))
    assert (outcome.status, outcome.out) == (1, "")
    assert f"line {line}: 'oops' in column 'b'" in outcome.err
    assert lrv_of(replaced(line, "oops", content), "--na-values", "oops").estimates[0] == EXPECTED[0]


@pytest.mark.parametrize("line", [2, 30, 61])
def test_a_stray_word_in_a_single_column_names_its_line(lrv_of, line):
    outcome = lrv_of(replaced(line, "oops", "a\n" + "\n".join(map(str, X[:, 0]))))
    assert (outcome.status, f"line {line}" in outcome.err) == (1, True)


@pytest.mark.parametrize(
    ("content", "flag", "settled"),
    [
        (text(";", lambda v: f"{v / 1000 + 3:.3f}"), "--decimal", ","),
        ("\n".join(f"{a + 2000:.0f},{b % 9:.0f}" for a, b in X), "--delimiter", ","),
    ],
)
def test_what_is_ambiguous_names_the_flag(lrv_of, content, flag, settled):
    outcome = lrv_of(content)
    assert (outcome.status, flag in outcome.err) == (1, True)
    assert len(lrv_of(content, flag, settled).estimates) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("a,b\n", "no numbers"),
        (b"\x00\x01\x02\xff" * 3 + b"abcdefgh" * 99, "not text"),
        (b"PAR1 and no more", "Parquet"),
        (saved(lambda file: np.save(file, np.array([{}] * 30))), "plain numbers"),
        (text().replace("2021-01-20,", ""), "line 21: 2 cells"),
        (text()[:-9], "line 61"),
    ],
)
def test_unusable_files(lrv_of, content, message):
    outcome = lrv_of(content)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert message in outcome.err


def test_rows_that_run_backwards_get_a_note(lrv_of):
    assert "runs backwards" in lrv_of(FRAME[::-1].to_csv(index=False, date_format="%d/%m/%Y")).err


def test_choosing_columns_and_long_tables(lrv_of):
    assert lrv_of(text(), "--columns", "b,2").estimates == EXPECTED[::-1]
    long = FRAME.melt("date").sample(frac=1, random_state=0).to_csv(index=False)
    assert lrv_of(long, "--by", "variable", "--value", "value", "--time", "date").estimates == EXPECTED


def test_real_files(command):
    classical = ["--differencing", "none", "--kernel", "bartlett", "--bandwidth", 11, "--format", "csv"]
    yields = command("lrv", real_file("DGS10.csv"), "--nan-policy", "omit", *classical)
    assert yields.estimates == pytest.approx([96.235965], abs=1e-6)
    refused = command("lrv", real_file("DGS10.csv"), "--nan-policy", "propagate")
    assert "--nan-policy pairwise works around and --nan-policy omit" in refused.err
    temperatures = command("lrv", real_file("GLB.Ts+dSST.csv"), *classical)
    expected = pd.read_csv(real_file("GLB.Ts+dSST.csv"), skiprows=1, index_col="Year", na_values="***")
    assert temperatures.column("series") == list(expected.columns)
    assert temperatures.column("nobs") == list(map(str, expected.count()))
    sea = command("lrv", real_file("GMSL_TPJAOS_5.2.txt"), *classical)
    assert (sea.column("series"), set(sea.column("nobs"))) == (["1", *map(str, range(4, 14))], {"1191"})
