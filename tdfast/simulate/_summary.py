"""From a finished study's tallies to its warning and its table."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tdfast._support.alerts import warn
from tdfast.simulate._blocks import DRAWN, Design, Tally, run_block
from tdfast.simulate._checkpoint import Tallies
from tdfast.simulate._measures import OF_ESTIMATORS, OF_TESTS, adjusted_power, figure_of
from tdfast.simulate._methods import Method
from tdfast.simulate._table import COLUMNS, Table


def report_failures(design: Design, tallies: Tallies) -> None:
    """A method that always raised is run again, so that its own error and traceback are what the user sees."""
    remarks = []
    for place, method in enumerate(design.methods):
        own = [tally for cell in tallies.values() for tally in cell[place :: len(design.methods)]]
        raised = sum(tally.raised for tally in own)
        total = len(own) * design.replications
        first = next((tally.error for tally in own if tally.error), "")
        if raised == total:
            run_block(design._replace(methods=[method], baseline=None), next(design.blocks()), strict=True)
            raise RuntimeError(f"method {method.name!r} raised in every replication, first {first}")
        if raised:
            remarks.append(f"{method.name!r} raised in {raised:,} of {total:,} replications, first {first}")
        if missing := total - raised - sum(tally.moments["answered"].size for tally in own):
            remarks.append(f"{method.name!r} gave NaN in {missing:,}")
        logs = [
            tally.moments["answered"].size - tally.moments["squared log error"].size
            for tally in own
            if "squared log error" in tally.moments
        ]
        if sum(logs):
            remarks.append(f"{method.name!r} has no log_error in {sum(logs):,}, where it was not positive")
    if remarks:
        warn(f"some replications were left out, as the column 'replications' shows: {'; '.join(remarks)}")


def _cells(
    design: Design, tallies: Tallies, noises: Any, means: list[Any]
) -> Iterator[tuple[dict[str, Any], Method, Tally, Tally]]:
    """The labels of each, its method and tally, and that method's tally under the first mean."""
    for (model, n), cell in tallies.items():
        for i, (mean, method) in enumerate(itertools.product(means, design.methods)):
            labels = {"method": method.name, "mean": mean, "n": n} | ({"noise": noises[model]} if noises else {})
            yield labels, method, cell[i], cell[i % len(design.methods)]


def table_of(design: Design, tallies: Tallies, noises: Any, means: list[Any]) -> Table:
    """`noises` names the models, unless there is just one without a name."""
    rows = []
    draws = []
    for labels, method, tally, null in _cells(design, tallies, noises, means):
        for measure in (each for each in design.measures if each in (OF_TESTS if method.is_test else OF_ESTIMATORS)):
            figure = figure_of(measure, tally.moments)
            if measure == "adjusted_power":
                figure = adjusted_power(
                    np.concatenate(tally.draws)[:, 0], np.concatenate(null.draws)[:, 0], design.level
                )
            if figure is None and tally.raised == design.replications:
                figure = math.nan, math.nan, 0
            if figure is not None:
                rows.append(
                    dict(zip(COLUMNS, (method.name, labels["mean"], labels["n"], measure, *figure), strict=True))
                    | labels
                )
        if design.keep:
            draws.append((labels, dict(zip(DRAWN, np.concatenate(tally.draws).T, strict=True))))
    if not rows:
        raise ValueError(f"measures must include one that some method gives, got {list(design.measures)}")
    return Table(tuple(rows), tuple(draws) if design.keep else None)
