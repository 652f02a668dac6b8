"""The commands, and the one place where errors and warnings become lines on standard error."""

import dataclasses
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from tdfast._cli import figures, flags, output
from tdfast._cli.demo import run_demo
from tdfast._cli.reading.files import read_file
from tdfast._cli.reading.series import long_panel, wide_panel
from tdfast._cli.reading.settings import Reading
from tdfast._estimators.spectrum import spectrum
from tdfast._estimators.variance import lrv
from tdfast._hypotheses.kpss import kpss_test
from tdfast._hypotheses.mean import mean_test
from tdfast._hypotheses.white_noise import white_noise_test
from tdfast._support.alerts import TdfastWarning


def _note(message: object) -> None:
    """One line, with the library's keywords spelled as flags."""
    text = re.sub(r"\b(nan_policy|differencing)='(\w+)'", r"--\1 \2", " ".join(str(message).split()))
    text = text.replace("detrend=False", "--no-detrend").replace("td.decompose", "tdfast decompose")
    click.echo("tdfast: " + text.replace("--nan_policy", "--nan-policy"), err=True)


def _apply(function: Callable[..., Any], given: dict[str, Any]) -> None:
    file, style, target, picture = (given.pop(key) for key in ("file", "style", "output", "plot"))
    columns, by, time, axis = (given.pop(key) for key in ("columns", "by", "time", "axis"))
    reading = Reading(
        **{field.name: given.pop(field.name) for field in dataclasses.fields(Reading) if field.name in given}
    )
    options = {key: value for key, value in given.items() if value is not None}
    if options.get("period") == "none":
        options["period"] = None
    if "detrend_only" in options:
        if options.get("detrend") is False:
            raise ValueError("--detrend-only and --no-detrend contradict each other")
        options["detrend"] = options.pop("detrend_only")
    if file == "-" and sys.stdin.isatty():
        raise ValueError("give a FILE, or pipe one to standard input")
    output.check_targets(file, {"--output": target, "--plot": picture})
    figure = figures.new_figure(picture) if picture else None
    content = read_file(file, reading)
    panel = long_panel(content, by, columns, time) if by or time else wide_panel(content, columns, axis, reading)
    result = function(panel, **options)
    for note in reading.notes:
        _note(note)
    suffix = Path(target or "").suffix[1:].lower()
    text = output.formatted(result, style or (suffix if suffix in output.FORMATS else "table"))
    if target in (None, "-"):
        click.echo(text.encode(sys.stdout.encoding or "utf-8", "backslashreplace"), nl=False)
    else:
        with output.replacing(target) as stream:
            stream.write(text.encode())
    if figure is not None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TdfastWarning)
            figures.save_plot(figure, picture, result, panel, options)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package_name="tdfast")
def _tdfast() -> None:
    """Long-run variances, spectra and tests for series whose means drift and jump.

    FILE is CSV, TSV, blank-separated text, Parquet, xlsx or .npy, with a series in each column; - is standard input.
    """


@_tdfast.command("lrv")
@flags.power
@flags.shared
def _lrv(**given: Any) -> None:
    """The long-run variance of each series."""
    _apply(lrv, given)


@_tdfast.command("spectrum")
@flags.power
@click.option("--frequencies", callback=flags.number_list, help="With commas; default 257 from 0 to fs/2.")
@click.option("--fs", type=float, help="Samples per unit of time; default 1.")
@click.option("--scaling", help="angular (default) or density.")
@click.option("--pointwise", is_flag=True, help="Choose a bandwidth at each frequency.")
@flags.shared
def _spectrum(**given: Any) -> None:
    """The spectral density of each series."""
    _apply(spectrum, given)


@_tdfast.command("kpss")
@click.option("--trend", help="Stationary around: n (zero), c (a level; default) or ct (a line).")
@flags.replications
@flags.seed
@flags.shared
def _kpss(**given: Any) -> None:
    """Test the null that each series is stationary."""
    _apply(kpss_test, given)


@_tdfast.command("white-noise")
@click.option("--model-df", type=int, help="For the residuals of an ARMA(p, q) fit: p + q.")
@flags.replications
@flags.seed
@flags.shared
def _white_noise(**given: Any) -> None:
    """Test the null that each series is white noise around its mean."""
    _apply(white_noise_test, given)


@_tdfast.command("mean")
@click.option("--popmean", type=float, help="The mean under the null; default 0.")
@click.option("--alternative", help="two-sided (default), less or greater.")
@flags.shared
def _mean(**given: Any) -> None:
    """Test the mean of each series."""
    _apply(mean_test, given)


@_tdfast.command("demo")
def _demo() -> None:
    """Estimate a simulated panel with trends and jumps."""
    run_demo(click.echo, _note)


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", TdfastWarning)
        warnings.showwarning = lambda message, *details, **more: _note(message)
        try:
            return _tdfast.main(list(arguments) or ["--help"], "tdfast", standalone_mode=False) or 0
        except click.ClickException as error:
            _note(f"error: {error.format_message()}")
            return 2
        except click.Abort:
            return 130
        except OSError as error:
            _note(
                f"error: {error.filename}: {os.strerror(error.errno)}"
                if error.filename and error.errno
                else f"error: {error}"
            )
        except (ValueError, TypeError, ImportError, MemoryError) as error:
            _note(f"error: {error or 'out of memory'}")
    return 1
