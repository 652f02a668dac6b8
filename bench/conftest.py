"""Collects the times, and prints their table."""

import pytest

from bench.accuracy import markdown

_RATIOS, _REMARKS = [], []


@pytest.fixture
def ratios():
    return _RATIOS


@pytest.fixture
def remarks():
    return _REMARKS


def pytest_terminal_summary(terminalreporter):
    rows = [[case.name, case.rival, 1000 * ours, 1000 * theirs, theirs / ours] for case, ours, theirs in _RATIOS]
    terminalreporter.write_line(markdown(["work", "rival", "ours, ms", "rival, ms", "ratio"], rows))
    terminalreporter.write_line("\n".join(_REMARKS))
