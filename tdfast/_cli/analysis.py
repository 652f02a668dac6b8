"""What every data command does: read the file, call a public function, and write its table and picture."""

import dataclasses
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

import click

from tdfast._cli import figures, output, tables
from tdfast._cli.reading.files import read_file
from tdfast._cli.reading.grids import Grid
from tdfast._cli.reading.series import panel_of
from tdfast._cli.reading.settings import Reading
from tdfast._support.alerts import TdfastWarning


def note(message: object) -> None:
    """One line on standard error, with the library's keywords spelled as flags."""
    text = re.sub(r"\b(nan_policy|differencing)='(\w+)'", r"--\1 \2", " ".join(str(message).split()))
    text = text.replace("detrend=False", "--no-detrend").replace("td.decompose", "tdfast decompose")
    click.echo("tdfast: " + text.replace("--nan_policy", "--nan-policy"), err=True)


def take_reading(given: dict[str, Any]) -> Reading:
    """Take the flags for the reader out of those `given`."""
    return Reading(
        **{field.name: given.pop(field.name) for field in dataclasses.fields(Reading) if field.name in given}
    )


def _keywords(given: dict[str, Any]) -> dict[str, Any]:
    options = {key: value for key, value in given.items() if value is not None}
    if options.get("period") == "none":
        options["period"] = None
    if "detrend_only" in options:
        if options.get("detrend") is False:
            raise ValueError("--detrend-only and --no-detrend contradict each other")
        options["detrend"] = options.pop("detrend_only")
    return options


def _input(content: Any, reading: Reading, options: dict[str, Any], dated: bool) -> Any:
    """What the function is to be given. Adds the axes to `options`."""
    if isinstance(content, Grid):
        options["axis"] = content.time
        return content.array
    if "chain_axis" in options and getattr(content, "ndim", 0) > 2 and not (reading.columns or reading.na_values):
        options["axis"] = reading.axis
        return content
    if "chain_axis" in options:
        if options["chain_axis"] != 1 - reading.axis:
            raise ValueError(f"--chain-axis must be {1 - reading.axis} for a table, got {options['chain_axis']!r}")
        options["chain_axis"] = 1
    return panel_of(content, reading, dated)


def analyse(function: Callable[..., Any], given: dict[str, Any], dated: bool = False) -> None:
    """Run a command. The labels of the times are read only if its output is `dated`."""
    file, style, target, picture = (given.pop(key) for key in ("file", "style", "output", "plot"))
    adjusted, reading = given.pop("adjusted", False), take_reading(given)
    options, style = _keywords(given), style or tables.style_of(target)
    if file == "-" and sys.stdin.isatty():
        raise ValueError("give a FILE, or pipe one to standard input")
    output.check_targets(file, {"--output": target, "--plot": picture})
    figure = figures.new_figure(picture) if picture else None
    try:
        content = read_file(file, reading)
        if style == "netcdf" and not (isinstance(content, Grid) and target):
            raise ValueError("NetCDF output needs a NetCDF input, and --output")
        x = _input(content, reading, options, dated)
        del content
        result = function(x, **options)
    except ValueError as error:
        raise ValueError("; ".join([str(error), *reading.hints])) from None
    for text in (*reading.notes, *reading.hints):
        note(text)
    output.write(tables.formatted(result, style, adjusted), target)
    if figure is not None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TdfastWarning)
            figures.save_plot(figure, picture, result, x, options)
