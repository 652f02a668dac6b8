"""The picture that --plot saves."""

import shutil
from pathlib import Path
from typing import Any

from tdfast import plot
from tdfast._cli.output import replacing
from tdfast._results import mean_drawing
from tdfast._results.chains import EffectiveSampleSize
from tdfast._results.estimates import LongRunVariance
from tdfast._results.intervals import interval
from tdfast._results.means import Decomposition
from tdfast._support.extras import require


def new_figure(target: str) -> Any:
    """A figure that needs no display, if the target's format is one that it can be saved in."""
    figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
    formats = [name for name in figure.canvas.get_supported_filetypes() if name != "pgf" or shutil.which("xelatex")]
    if Path(target).suffix[1:].lower() not in formats:
        raise ValueError(f"--plot must end in one of {', '.join(formats)}, got {target!r}")
    return figure


def save_plot(figure: Any, target: str, result: Any, x: Any, options: dict[str, Any]) -> None:
    """A result's own picture; one series' variance against the bandwidth; or else a dot for each series."""
    if isinstance(result, Decomposition):
        figure.set_size_inches(8, 7)
        result.plot(figure=figure)
    elif hasattr(result, "plot"):
        result.plot(figure.subplots())
    elif isinstance(result, EffectiveSampleSize):
        mean_drawing.by_series(result, figure.subplots(), result._plain("estimate"), "effective sample size")
    elif not isinstance(result, LongRunVariance):
        mean_drawing.pvalues(result, figure.subplots())
    elif result._labels.shape == (1,) and not options.keys() & {"max_dependence"}:
        kept = {key: value for key, value in options.items() if key not in ("workers", "progress")}
        plot.bandwidth(x, ax=figure.subplots(), **kept)
    else:
        values = result._plain("estimate")
        bounds = interval(values, result._plain("stderr"), 0.95, result.p > 0, result._skew)
        mean_drawing.by_series(result, figure.subplots(), values, "long-run variance with 95% interval", bounds)
    with replacing(target) as file:
        try:
            figure.savefig(file, format=Path(target).suffix[1:].lower())
        except RuntimeError as error:  # from an outside program, such as LaTeX
            raise ValueError(f"--plot could not be written: {error}") from None
