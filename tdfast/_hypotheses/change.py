"""The CUSUM test of a constant mean."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, overload

import numpy as np

from kernels_jit.records import AUTO_RULE, Floats, Integers
from kernels_jit.statistics.cusum import cusum_rows
from kernels_jit.statistics.partial_sums import AROUND_LEVEL
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.gridding import Timed
from tdfast._engine.keywords import Keywords, Options
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import specify
from tdfast._engine.placing import Source
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.preparation import Prepared
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._engine.stages import Stages
from tdfast._hypotheses.normal_law import cautious_pvalues
from tdfast._panel import as_panel
from tdfast._results.base import labelled_fields
from tdfast._results.sample import sample_of
from tdfast._results.verdicts import ChangeTest
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _overshoot(roughness: Floats) -> Floats:
    """What negatively correlated noise adds to the largest partial sum, over that of a Brownian bridge. Both are in v.

    Its partial sums are a walk plus a stationary term, whose variance is a third of what `roughness` has above 1. The
    highest of that term near the peak follows the usual law of extremes; the two constants were fitted by simulation.
    """
    ripple = np.maximum(roughness - 1, 0.0) / 3
    return np.asarray(np.maximum(0.75 * np.sqrt(2 * ripple * np.log1p(ripple)) - 0.55, 0.0))


def _job(plan: Plan, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    from scipy.special import kolmogorov

    (peaks, roughness), positions = np.empty((2, rows.count)), np.empty(rows.count, np.int64)
    automatic = plan.spec.rule == AUTO_RULE

    def find_the_peak(stages: Stages, source: Source, ready: Prepared, found: batch.Estimates) -> None:
        places = positions[source.part]
        cusum_rows(ready.around, source.loaded.series, automatic, peaks[source.part], places, roughness[source.part])
        tested = np.flatnonzero(places)
        places[tested] = source.positions(tested, places[tested])

    found = batch.estimate(rows, plan, batch.ZERO_FREQUENCY, given, how, find_the_peak)
    variances = found.test_variances(plan)
    variances = np.where(variances > 0, variances, np.nan)
    peaks /= np.sqrt(variances)
    if automatic:
        peaks = np.maximum(peaks - _overshoot(roughness / variances), 0.0)
    statistics = peaks / np.sqrt(found.summary["nobs"])
    fields = {
        "statistic": statistics,
        "pvalue": cautious_pvalues(kolmogorov(statistics), found.freedom(plan)),
        **found.basic_fields(),
    }
    return {**fields, "position": np.where(np.isnan(statistics), -1, positions)}


@overload
def change_test(x: Numbers, **options: Unpack[Keywords]) -> ChangeTest[Reals, Wholes]: ...
@overload
def change_test(x: object, **options: Unpack[Keywords]) -> ChangeTest: ...
@takes(Options)
def change_test(
    x: object,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> ChangeTest:
    """Test that the mean of each series is constant, with a variance that a change does not inflate.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`. The options shape the variance. A season that is removed is left out of the partial sums too.

    Returns
    -------
    ChangeTest

    Notes
    -----
    The statistic is ``max |S_k| / sqrt(n v)``, where S_k is the sum of the first k values less their overall mean. Its
    p-value is from Kolmogorov's law. Under "auto" the maximum is lowered by what negatively correlated noise adds to it
    in a finite series, and the position is that of the best single step, by least squares. With a named bandwidth it
    is that of the maximum. A trend is a change too: `change_points` tells the two apart.

    Examples
    --------
    >>> x = td.simulate.arma(ar=[0.5]).sample(400, rng=1) + np.repeat([0, 6], [150, 250])
    >>> result = td.change_test(x)
    >>> result.pvalue < 0.001, result.position
    (True, 150)
    """
    panel = as_panel(x, axis, options, nan_policy)
    spec = specify(options, 0, panel.nan_policy)
    plan = make_plan(
        spec._replace(around=AROUND_LEVEL, fall_back=True, for_test=True, against_change=True, despiked=spec.automatic)
    )
    fields = run(
        panel,
        plan,
        functools.partial(_job, plan),
        options.get("bandwidth"),
        workers,
        progress,
        timed=Timed(positions=("position",)),
    )
    return ChangeTest(_timeline=panel.times, _sample=sample_of(panel), **labelled_fields(panel.labels, fields))
