"""What every data command does: read the file, call a public function, and write its table and picture."""

import dataclasses
import math
import re
import sys
import warnings
from typing import Any

import click
import numpy as np

from tdfast._cli import figures, formats, output
from tdfast._cli.flags import parameters_of
from tdfast._cli.reading.codes import with_suspects
from tdfast._cli.reading.files import read_file
from tdfast._cli.reading.grids import Grid
from tdfast._cli.reading.pooled import long_table
from tdfast._cli.reading.series import panel_of
from tdfast._cli.reading.settings import Reading
from tdfast._cli.splitting import split
from tdfast._cli.transforms import transformed
from tdfast._methods.index import methods
from tdfast._methods.method import Command, Method
from tdfast._panel import is_automatic, read_panel
from tdfast._panel.calendar import is_named_period, with_calendar
from tdfast._panel.grids import UNITS
from tdfast._panel.panel import Panel
from tdfast._run.rows import Rows
from tdfast._support.alerts import TdfastWarning
from tdfast._support.text import printable


def note(message: object) -> None:
    """One line on standard error, with the library's keywords spelled as flags."""
    text = re.sub(r"\b(nan_policy|differencing|bandwidth)='(\w+)'", r"--\1 \2", " ".join(str(message).split()))
    text = re.sub(
        r"\b(detrend|calendar)=(True|False)", lambda found: f"--{'no-' * (found[2] == 'False')}{found[1]}", text
    )
    text = text.replace("constant=False", "--no-constant")
    text = re.sub(r"\bdetrend='(\w+)'", r"--detrend-only \1", text).replace("--nan_policy", "--nan-policy")
    text = text.replace("td.mean_test of its differences", "tdfast mean --difference").replace("axis=1", "--axis 1")
    commands = {each.function.__name__: f"tdfast {each.command.name}" for each in methods() if each.command}
    text = re.sub(r"\btd\.(\w+)", lambda found: commands.get(found[1], found[0]), text)
    text = text.replace("analyse its differences", "pass --difference").replace(
        "set them to NaN", "name them with --na-values"
    )
    click.echo("tdfast: " + printable(text), err=True)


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


def _input(content: Any, reading: Reading, options: dict[str, Any], ordered: bool, chains: bool) -> Any:
    """What the function is to be given. Adds the axes to `options`."""
    if chains and isinstance(content, Grid) and "chain" in content.array.dims and not reading.time:
        options.setdefault("chain_axis", "chain")
    if isinstance(content, Grid) and "chain_axis" in options:
        options["axis"] = content.time
        return content.array
    if isinstance(content, Grid):
        return with_suspects(read_panel(content.array, content.time, {}), reading)
    if "chain_axis" in options and getattr(content, "ndim", 0) > 2 and not (reading.columns or reading.na_values):
        options["axis"] = reading.axis
        return content
    if "chain_axis" in options:
        if options["chain_axis"] != 1 - reading.axis:
            raise ValueError(f"--chain-axis must be {1 - reading.axis} for a table, got {options['chain_axis']!r}")
        options["chain_axis"] = 1
    return panel_of(content, reading, ordered)


def _is_ordered(options: dict[str, Any]) -> bool:
    """Whether the calendar will be on."""
    lengths = "per" in options or any(isinstance(options.get(name), str) for name in ("window", "step"))
    return bool(options.get("calendar", is_automatic(options) or lengths or is_named_period(options.get("period"))))


def _on_calendar(x: Panel, options: dict[str, Any]) -> Panel:
    """The function will give the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TdfastWarning)
        return with_calendar(x, options.get("calendar", "auto"), True, options.get("nan_policy", "propagate"))


def _transformed(x: Any, log: bool, difference: bool, options: dict[str, Any], reading: Reading) -> Any:
    """Differences are taken in the order of time, whatever the bandwidth."""
    if not isinstance(x, Panel):
        raise ValueError("--log and --difference do not apply to an array of chains")
    laid = _on_calendar(x, options)
    if difference and laid.layout is not None and (laid.layout.absent or laid.layout.step == "business day"):
        options.setdefault("nan_policy", "pairwise")
    if difference and laid.slots is not None:
        options.setdefault("calendar", True)
    return x._replace(values=transformed(laid, log, difference, reading).values)


def _keep_gaps_in_place(x: Panel, method: Method, options: dict[str, Any], reading: Reading) -> None:
    """Exports have empty cells, which the automatic estimator can work around."""
    if "nan_policy" in options or not parameters_of(method) & {"detrend", "period"} or not is_automatic(options):
        return
    if Rows(x.values, x.length).has_gaps():
        options["nan_policy"] = "pairwise"
        reading.note("missing values keep their place in time, as by --nan-policy pairwise")


def _note_sampling_rate(x: Panel, method: Method, options: dict[str, Any], reading: Reading) -> None:
    if "fs" in options or "fs" not in parameters_of(method):
        return
    layout = _on_calendar(x, options).layout
    if layout is None or np.ptp(layout.seconds) != 0:
        return
    seconds = float(layout.seconds[0])
    unit = "second" if seconds < UNITS["minute"] else "day" if seconds < UNITS["day"] else "year"
    gives = "hertz" if unit == "second" else f"cycles a {unit}"
    if not math.isclose(UNITS[unit], seconds):
        reading.note(f"frequencies are in cycles a sample; --fs {UNITS[unit] / seconds:.6g} gives {gives}")


def analyse(method: Method, command: Command, given: dict[str, Any]) -> None:
    """Run a command."""
    file, style, target, picture = (given.pop(key) for key in ("file", "style", "output", "plot"))
    adjusted, log, difference = (given.pop(key, False) for key in ("adjusted", "log", "difference"))
    reading = take_reading(given)
    options = _keywords(given)
    against = np.ravel(options.pop("x", [])).tolist() if command.paired else []
    if against and reading.columns and not reading.by:
        reading.columns = [*reading.columns, *against]
    style = formats.style_for(target, style)
    if file == "-" and sys.stdin.isatty():
        raise ValueError("give a FILE, or pipe one to standard input")
    output.check_targets(file, {"--output": target, "--plot": picture})
    figure = figures.new_figure(picture) if picture else None
    try:
        content = read_file(file, reading)
        if style == "netcdf" and not (isinstance(content, Grid) and target and command.paired is None):
            raise ValueError("NetCDF output needs a NetCDF input, a command on single series, and --output")
        if command.on_table:
            x = long_table(content, reading, options, log, difference)
        else:
            x = _input(content, reading, options, _is_ordered(options), "chain_axis" in parameters_of(method))
            del content
            x = _transformed(x, log, difference, options, reading) if log or difference else x
        if isinstance(x, Panel):
            _keep_gaps_in_place(x, method, options, reading)
            _note_sampling_rate(x, method, options, reading)
        if command.paired is None:
            result = (command.call or method.function)(x, **options)
        else:
            result = command.paired(*split(x, against, command.same_times), **options)
    except ValueError as error:
        raise ValueError("; ".join([str(error), *reading.hints])) from None
    for text in (*reading.notes, *reading.hints):
        note(text)
    with output.unwinding_when_ended():
        output.write(formats.formatted(result, style, adjusted, target), target)
    if figure is not None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TdfastWarning)
            if command.draw is None:
                result._draw(figure)
            else:
                command.draw(figure, result, x, options)
        with output.unwinding_when_ended():
            figures.save_figure(figure, picture)
