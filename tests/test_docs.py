"""Every example in the README and the docs runs. Python blocks of a page share their names."""

import doctest
import re
import shlex

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from tdfast._cli.commands import run
from tests.engine.processes import ROOT
from tests.samples import arma, unflagged

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
pytestmark = unflagged


NUMBER = re.compile(r"-?\d+\.\d*(?:e[+-]\d+)?|-?\d+e[+-]\d+")


class ToThreeDigits(doctest.OutputChecker):
    """Examples print results in full, whose last digits may differ between CPUs."""

    def check_output(self, want, got, optionflags):
        wanted, found = ([float(each) for each in NUMBER.findall(text)] for text in (want, got))
        same_words = super().check_output(NUMBER.sub("#", want), NUMBER.sub("#", got), optionflags)
        return same_words and found == pytest.approx(wanted, rel=1e-3, abs=1e-9)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:python|pycon)")], ids=lambda page: page.name
)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for block in blocks(page, "(?:python|pycon)"):
        examples = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
        if examples.examples:
            runner = doctest.DocTestRunner(ToThreeDigits(), optionflags=doctest.NORMALIZE_WHITESPACE)
            assert runner.run(examples, clear_globs=False).failed == 0
            names = examples.globs
        else:
            exec(block, names)
    plt.close("all")
    assert "td" in names


@pytest.mark.parametrize(
    "line",
    [line for page in PAGES for block in blocks(page, "sh") for line in re.findall(r"^tdfast (.*)", block, re.M)],
)
def test_command_examples(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(arma(200, 2), pd.date_range("2020", periods=200, name="date"), ["north", "south"])
    frame.to_csv("levels.csv")
    frame.melt(var_name="site", value_name="level", ignore_index=False).to_parquet("long.parquet")
    frame.to_xarray().rename(north="level").to_netcdf("grid.nc")
    frame.melt("north", var_name="site", ignore_index=False).to_csv("firms.csv")
    np.save("panel.npy", frame.to_numpy())
    assert run(shlex.split(line, comments=True)) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", sorted((ROOT / "docs" / "guides").glob("*.md")), ids=lambda page: page.name)
def test_the_numbers_that_a_guide_quotes_are_in_its_checked_examples(page):
    prose = re.sub(r"^```.*?^```|\(.*?\.(png|md).*?\)", "", page.read_text(), flags=re.M | re.S).replace("95%", "")
    quoted = set(re.findall(r"\d+(?:\.\d+)?", prose))
    checked = [float(each) for each in re.findall(r"\d+(?:\.\d+)?(?:e[+-]\d+)?", "".join(blocks(page, "pycon")))]
    for text in quoted:
        places = len(text.partition(".")[2]) or len(text.rstrip("0")) - len(text)
        assert float(text) in {round(each, places) for each in checked}
