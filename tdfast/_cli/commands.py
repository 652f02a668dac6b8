"""The commands, and the one place where errors and warnings become lines on standard error."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import click

import tdfast as td
from tdfast._cli import flags
from tdfast._cli.analysis import analyse, note, take_reading
from tdfast._cli.demo import run_demo
from tdfast._cli.inspection import describe
from tdfast._cli.output import write_out
from tdfast._cli.splitting import split
from tdfast._panel.labels import Labels


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package_name="tdfast")
def _tdfast() -> None:
    """Long-run variances, spectra, change points and tests for series whose means drift and jump.

    FILE is CSV, TSV, blank-separated text, Parquet, xlsx, NetCDF, .tsf or .npy, with a series in each column; - is
    standard input. `tdfast inspect FILE` shows how it is read.
    """


@_tdfast.command("lrv")
@flags.add(flags.POWER, flags.ESTIMATOR, flags.ANALYSIS)
def _lrv(**given: Any) -> None:
    """The long-run variance of each series."""
    analyse(td.lrv, given)


@_tdfast.command("spectrum")
@click.option("--pointwise", is_flag=True, help="Choose a bandwidth at each frequency.")
@flags.add(flags.GRID, flags.POWER, flags.ESTIMATOR, flags.ANALYSIS)
def _spectrum(**given: Any) -> None:
    """The spectral density of each series."""
    analyse(td.spectrum, given)


@_tdfast.command("rolling")
@click.option("--window", type=int, required=True, help="How many rows a window has.")
@click.option("--step", type=int, help="Rows from one window to the next; default 1.")
@flags.add(flags.POWER, flags.ESTIMATOR, flags.ANALYSIS)
def _rolling(**given: Any) -> None:
    """The long-run variance in a moving window: a row for each."""
    analyse(td.rolling_lrv, given)


@_tdfast.command("cross-spectrum")
@click.option("--x", "against", help="The series that the others are compared with; default the first.")
@flags.add(flags.GRID, flags.ESTIMATOR, flags.ANALYSIS)
def _cross_spectrum(against: str | None, **given: Any) -> None:
    """The cross-spectrum, coherence and phase of one series with each other."""

    def cross_spectrum(panel: Any, against: list[str], **options: Any) -> Any:
        x, y = split(panel, against)
        return td.cross_spectrum(x._replace(values=x.values[0], labels=Labels(())), y, **options)

    analyse(cross_spectrum, {**given, "against": [] if against is None else [against]})


@_tdfast.command("regression")
@click.option("--x", "against", required=True, callback=flags.word_list, help="The regressors' names, with commas.")
@click.option("--constant/--no-constant", default=True, help="Fit a constant too; default yes.")
@flags.add(flags.ESTIMATOR, flags.ANALYSIS)
def _regression(**given: Any) -> None:
    """Least squares of the other series on those of --x, with robust errors."""

    def regression(panel: Any, against: list[str], **options: Any) -> Any:
        x, y = split(panel, against)
        return td.regression(y, x, **options)

    analyse(regression, given)


@_tdfast.command("changes")
@click.option("--level", type=float, help="The chance of a false step in a series; default about 0.01.")
@click.option("--kinds", callback=flags.word_list, help="level (default), slope, variance, shock, spike or all.")
@flags.add(flags.MEAN, flags.ANALYSIS)
def _changes(**given: Any) -> None:
    """The significant changes of each series: a row for each."""
    analyse(td.change_points, given)


@_tdfast.command("segments")
@click.option("--count", type=int, help="How many pieces; default chosen.")
@flags.add(flags.ANALYSIS)
def _segments(**given: Any) -> None:
    """The straight pieces that describe each series: a row for each."""
    analyse(td.segments, given)


@_tdfast.command("decompose")
@flags.add(flags.MEAN, flags.ANALYSIS)
def _decompose(**given: Any) -> None:
    """The trend, steps, seasons and noise of each series."""
    analyse(td.decompose, given)


@_tdfast.command("smooth-trend")
@click.option("--window", type=float, help="The kernel's standard deviation, in observations; default chosen.")
@flags.add(flags.ESTIMATOR, flags.ANALYSIS)
def _smooth_trend(**given: Any) -> None:
    """A smooth trend through each series, with its 95% band."""
    analyse(td.smooth_trend, given)


@_tdfast.command("trend")
@click.option("--steps", is_flag=True, help="Fit steps beside the line.")
@click.option("--per", help="The slope's unit of time, from second to decade; default the step.")
@flags.add(flags.ALTERNATIVE, flags.TEST, flags.ESTIMATOR, flags.ANALYSIS)
def _trend(**given: Any) -> None:
    """Test the null that each series has no slope."""
    analyse(td.trend_test, given)


@_tdfast.command("change-test")
@flags.add(flags.TEST, flags.ESTIMATOR, flags.ANALYSIS)
def _change_test(**given: Any) -> None:
    """Test the null that each series has a constant mean."""
    analyse(td.change_test, given)


@_tdfast.command("kpss")
@click.option("--trend", help="Stationary around: n (zero), c (a level; default) or ct (a line).")
@flags.add(flags.SIMULATION, flags.TEST, flags.ESTIMATOR, flags.ANALYSIS)
def _kpss(**given: Any) -> None:
    """Test the null that each series is stationary."""
    analyse(td.kpss_test, given)


@_tdfast.command("white-noise")
@click.option("--model-df", type=int, help="For the residuals of an ARMA(p, q) fit: p + q.")
@flags.add(flags.SIMULATION, flags.TEST, flags.ESTIMATOR, flags.ANALYSIS)
def _white_noise(**given: Any) -> None:
    """Test the null that each series is white noise around its mean."""
    analyse(td.white_noise_test, given)


@_tdfast.command("mean")
@click.option("--popmean", type=float, help="The mean under the null; default 0.")
@flags.add(flags.ALTERNATIVE, flags.TEST, flags.ESTIMATOR, flags.ANALYSIS)
def _mean(**given: Any) -> None:
    """Test the mean of each series."""
    analyse(td.mean_test, given)


@_tdfast.command("ess")
@click.option("--method", help="bulk (default), tail or mean.")
@click.option("--chain-axis", callback=flags.word_or_number, help="1 if the columns are chains, or a dimension's name.")
@flags.add(flags.ANALYSIS)
def _ess(**given: Any) -> None:
    """The effective sample size of Markov chains, with R-hat."""
    analyse(td.effective_sample_size, {**given, "chains": True})


@_tdfast.command("burn-in")
@flags.add(flags.ANALYSIS)
def _burn_in(**given: Any) -> None:
    """Where each simulation has settled, and its mean from there."""
    analyse(td.burn_in, given)


@_tdfast.command("inspect")
@flags.add(flags.READING)
def _inspect(**given: Any) -> None:
    """Show how a file is read: each column's role, and each skipped line."""
    write_out(describe(given.pop("file"), take_reading(given)))


@_tdfast.command("precompile")
def _precompile() -> None:
    """Compile all loops now, and cache them for later runs."""
    td.precompile()


@_tdfast.command("demo")
def _demo() -> None:
    """Estimate a simulated panel with trends, jumps and seasons."""
    run_demo(lambda text: write_out(text + "\n"))


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", td.TdfastWarning)
        warnings.showwarning = lambda message, *details, **more: note(message)
        try:
            return _tdfast.main(flags.spelled_out(arguments) or ["--help"], "tdfast", standalone_mode=False) or 0
        except click.ClickException as error:
            note(f"error: {error.format_message()}")
            return 2
        except click.Abort:
            return 130
        except OSError as error:
            named = error.filename and error.errno
            note(f"error: {error.filename}: {os.strerror(error.errno or 0)}" if named else f"error: {error}")
        except MemoryError as error:
            note(f"error: out of memory. {error}")
        except (ValueError, TypeError, ImportError, OverflowError) as error:
            note(f"error: {error}")
    return 1
