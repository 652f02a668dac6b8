"""What the experiments share. Where the paper names no pilot they use "ar1", which its tables match."""

import functools
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

import tdfast as td

DIFFERENCINGS = ("none", "loose", "tight")
ARMA11 = td.simulate.arma([0.6], [0.6])


class Run(NamedTuple):
    """A quick run has few replications and only the ends of each range."""

    quick: bool
    folder: Path
    sea_level: Path | None

    def study(self, noise, replications=1024, **design):
        return td.simulate.study(noise, replications=32 if self.quick else replications, rng=0, **design)

    def some(self, values):
        values = list(values)
        return [values[0], values[-1]] if self.quick else values

    def save(self, name, figure):
        """With one legend, from the first axes."""
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
        figure.savefig(self.folder / f"{name}.png", dpi=40 if self.quick else 80)


def grid(rows, columns, xlabel, ylabel):
    figure = Figure(figsize=(max(3.2 * columns, 7), 2.5 * rows + 1.2), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for ax in axes[-1]:
        ax.set_xlabel(xlabel)
    figure.supylabel(ylabel, fontsize="medium")
    return figure, axes.ravel()


def paper(function, differencing, **options):
    """One of the paper's procedures."""
    return functools.partial(function, **{"bandwidth": "ar1", "differencing": differencing, **options})


def values(table, measure, method, **wanted):
    return table.where(measure=measure, method=method, **wanted)["value"]
