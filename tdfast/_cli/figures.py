"""The picture that --plot saves."""

import shutil
from pathlib import Path
from typing import Any

from tdfast._cli.output import replacing
from tdfast._support.extras import require


def new_figure(target: str) -> Any:
    """A figure that needs no display, if the target's format is one that it can be saved in."""
    figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
    formats = [name for name in figure.canvas.get_supported_filetypes() if name != "pgf" or shutil.which("xelatex")]
    if Path(target).suffix[1:].lower() not in formats:
        raise ValueError(f"--plot must end in one of {', '.join(formats)}, got {target!r}")
    return figure


def save_figure(figure: Any, target: str) -> None:
    """In the format that the target's name promises."""
    with replacing(target) as file:
        try:
            figure.savefig(file, format=Path(target).suffix[1:].lower())
        except RuntimeError as error:  # from an outside program, such as LaTeX
            raise ValueError(f"--plot could not be written: {error}") from None
