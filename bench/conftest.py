"""Collects the ratios, prints their table, and draws build/speed.png."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

from bench.accuracy import markdown

_RATIOS, _REMARKS = [], []


@pytest.fixture
def ratios():
    return _RATIOS


@pytest.fixture
def remarks():
    return _REMARKS


def _draw(rows):
    figure = Figure(figsize=(8, 5), layout="constrained")
    ax, places = figure.subplots(), range(len(rows))
    ax.barh(places, [ratio - 1 for _, ratio in rows], left=1, label="measured")
    ax.plot([case.target for case, _ in rows], places, "k|", markersize=14, label="target")
    ax.set_yticks(places, [f"{case.name} / {case.rival}" for case, _ in rows], fontsize=8)
    ax.set(xscale="log", xlabel="speed as a multiple of the rival's")
    ax.invert_yaxis()
    ax.legend()
    Path("build").mkdir(exist_ok=True)
    figure.savefig("build/speed.png", dpi=90)


def pytest_terminal_summary(terminalreporter):
    rows, targeted = [], []
    for case, ours, theirs in _RATIOS:
        ratio = case.scale * theirs / ours
        verdict = "" if case.target is None else f"{case.target:.2g}" + ("" if ratio >= case.target else ", missed")
        rows.append([case.name, case.rival, 1000 * ours, 1000 * theirs, ratio, verdict])
        targeted += [(case, ratio)] if case.target else []
    if targeted:
        _draw(targeted)
    terminalreporter.write_line(markdown(["work", "rival", "ours, ms", "rival, ms", "ratio", "target"], rows))
    terminalreporter.write_line("\n".join(_REMARKS))
