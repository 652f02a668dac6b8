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
from tdfast._methods.index import methods
from tdfast._methods.method import Command, Method


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package_name="tdfast")
def _tdfast() -> None:
    """Long-run variances, spectra, change points and tests for series whose means drift and jump.

    FILE is CSV, TSV, blank-separated text, Parquet, xlsx, NetCDF, .tsf or .npy, with a series in each column; - is
    standard input. `tdfast inspect FILE` shows how it is read.
    """


def _add_command(method: Method, command: Command) -> None:
    @_tdfast.command(command.name, help=command.summary)
    @flags.add(flags.flags_of(method, command))
    def _analyse(**given: Any) -> None:
        analyse(method, command, given)


for _method in methods():
    if _method.command is not None:
        _add_command(_method, _method.command)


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
