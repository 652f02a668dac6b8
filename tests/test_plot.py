import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tests import naive
from tests.samples import arma, unflagged


@pytest.fixture
def ax():
    figure, axes = plt.subplots()
    yield axes
    figure.canvas.draw()
    plt.close(figure)


def test_spectra_with_their_bands(ax):
    result = td.spectrum(pd.DataFrame(arma(500, 2), columns=["_a", "$\\b$"]), [0.3, 0.1, 0.2])
    assert result.plot(ax) is ax
    assert_array_equal(ax.lines[1].get_ydata(), result.density.sort_index().iloc[:, 1])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == result.confidence_interval()[1]["_a"].max()
    assert len(ax.get_legend().texts) == 2


def test_a_panel_becomes_a_heat_map(ax):
    result = td.spectrum(arma(500, 30))
    assert_array_equal(result.plot(ax).collections[0].get_array(), result.density.T)


def test_a_kernel_beside_its_effective_kernel(ax):
    _, effective, plain = td.plot.kernel("smooth", td.theory.hall_sequence(1), ax=ax).lines
    t = plain.get_xdata()
    assert_allclose(plain.get_ydata(), naive.smooth(t), atol=1e-12)
    assert_allclose(effective.get_ydata(), naive.smooth(t) - naive.smooth(np.abs(t) - 1) / 2, atol=1e-12)


@pytest.mark.parametrize("rule", ["auto", "ar1"])
def test_the_chosen_bandwidth_lies_on_the_curve(ax, rule):
    x = arma(600, ar=[0.8]) + 9 * (np.arange(600) > 200)
    curve, mark = td.plot.bandwidth(pd.Series(x), bandwidth=rule, ax=ax).lines
    chosen = td.lrv(x, bandwidth=rule)
    assert mark.get_xydata().tolist() == [[chosen.bandwidth, chosen.estimate]]
    assert [chosen.bandwidth, chosen.estimate] in curve.get_xydata().tolist()


def test_bandwidths_beyond_what_the_rule_could_choose(ax):
    x = arma(8000, ar=[])
    curve, _ = td.plot.bandwidth(x, [1900], prewhiten=False, ax=ax).lines
    assert curve.get_ydata()[-1] == pytest.approx(td.lrv(x, bandwidth=1900, detrend=True).estimate)


def test_a_series_with_no_change_is_still_drawn(ax):
    x = arma(300)
    found = td.change_points(x)
    assert found.count == 0
    assert_allclose(found.plot(ax).lines[0].get_ydata(), x)


def test_each_kind_of_change_has_its_mark(ax):
    t = np.arange(400)
    x = arma(400) * np.where(t < 300, 1, 5) + 20 * (t >= 60) + 2 * np.maximum(t - 130, 0) + 90 * (t == 20)
    legend = td.change_points(x, kinds="all").plot(ax).get_legend()
    assert {"step up", "change of slope", "change of variance", "spike"} <= {text.get_text() for text in legend.texts}


@unflagged
@pytest.mark.parametrize("count", [1, 3, 9])
def test_rolling_windows_cross_spectra_and_coefficients(count):
    x = arma(200, count + 1)
    rolled = td.rolling_lrv(x[:, 1:], 100, 50, bandwidth=3)
    line = rolled.plot(Figure().subplots()).lines[0]
    assert list(line.get_xdata()) == [99, 149, 199]
    assert_allclose(line.get_ydata(), rolled.estimate[:, 0] if count < 7 else np.median(rolled.estimate, axis=1))
    crossed = td.cross_spectrum(x[:, 0], x[:, 1:], [0.1, 0.2])
    for kind in ("coherence", "phase"):
        ax = crossed.plot(Figure().subplots(), kind=kind)
        drawn = ax.lines[0].get_ydata() if count < 7 else ax.collections[0].get_array()[0]
        assert_allclose(drawn, getattr(crossed, kind)[:, 0])
    fitted = td.regression(x[:, 1:], x[:, 0])
    assert_allclose(fitted.plot(Figure().subplots()).lines[0].get_xdata()[:2], fitted.params[:, 0])
