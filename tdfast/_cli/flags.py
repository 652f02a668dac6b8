"""The flags that all data commands share. Values are checked by the library, not here."""

from collections.abc import Callable
from typing import Any

import click

from tdfast._cli.output import FORMATS
from tdfast._cli.reading.text import DELIMITER_NAMES


def _word_or_number(context: Any, flag: Any, text: str | None) -> Any:
    for kind in (int, float):
        try:
            return None if text is None else kind(text)
        except ValueError:
            continue
    return text


def number_list(context: Any, flag: Any, text: str | None) -> list[float] | None:
    """Numbers with commas between them."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"must be numbers with commas between them, got {text!r}") from None


def _bandwidth(context: Any, flag: Any, text: str | None) -> Any:
    return (number_list if text and "," in text else _word_or_number)(context, flag, text)


def _period(context: Any, flag: Any, text: str | None) -> Any:
    return text if text in (None, "auto", "none") else number_list(context, flag, text)


def _prewhiten(context: Any, flag: Any, text: str | None) -> Any:
    return {"true": True, "false": False}.get(str(text), text)


def _delimiter(context: Any, flag: Any, text: str | None) -> str | None:
    if text is not None and len(text := DELIMITER_NAMES.get(text, text)) != 1:
        raise click.BadParameter(f"must be one character, tab, blank or none, got {text!r}")
    return text


def _words(context: Any, flag: Any, texts: tuple[str, ...]) -> list[str]:
    return [word.strip() for text in texts for word in text.split(",")]


_option = click.option
_SHARED = [
    click.argument("file", default="-"),
    _option("--differencing", callback=_word_or_number, help="tight (default), loose, none, or the ratio h/l."),
    _option("--order", type=int, help="The order m of the differences; default 3."),
    _option("--sequence", callback=number_list, help="d_0,...,d_m; default optimal."),
    _option("--kernel", help="smooth, polynomial, bartlett, parzen, dual-flat, quadratic-spectral, ..."),
    _option("--q", type=int, help="The kernel's order; default 2."),
    _option("--bandwidth", callback=_bandwidth, help="auto (default), ar1, nonparametric, l, or one l a series."),
    _option("--max-dependence", type=int, help="Assume no correlation beyond this lag."),
    _option("--detrend/--no-detrend", default=None, help="Remove steps and trend first; default with auto."),
    _option("--detrend-only", type=click.Choice(["steps", "smooth"]), help="Remove just the steps, or the trend."),
    _option("--period", callback=_period, help="A season to remove: auto, none, or lengths with commas."),
    _option(
        "--prewhiten",
        type=click.Choice(["true", "false", "global", "local"], case_sensitive=False),
        callback=_prewhiten,
        is_flag=False,
        flag_value="true",
        help="Take out an AR(1) first.",
    ),
    _option("--trim", callback=_word_or_number, help="How many extreme differences to zero, or auto."),
    _option("--divisor", help="differences (default) or n."),
    _option("--nan-policy", help="What a gap does: propagate (default), raise, omit or pairwise."),
    _option("--workers", type=int, help="Threads; default all CPUs."),
    _option("--progress", is_flag=True, help="Show a progress bar."),
    _option("--columns", "--value", multiple=True, help="Names or numbers from 1, with commas; default all series."),
    _option("--by", multiple=True, help="For a long table: the columns that name the series."),
    _option("--time", help="The column to order the rows by."),
    _option("--axis", type=click.IntRange(0, 1), default=0, help="1 if each row is a series."),
    _option("--na-values", multiple=True, callback=_words, help="More markers of a missing value, with commas."),
    _option("--delimiter", callback=_delimiter, help="A character, tab, blank or none; default detected."),
    _option("--decimal", type=click.Choice([".", ","]), help="The decimal mark; default detected."),
    _option("--encoding", help="Default detected."),
    _option("--header/--no-header", default=None, help="Whether the table starts with names; default detected."),
    _option("--skip-rows", type=click.IntRange(0), default=0, help="Lines to drop from the top."),
    _option("--skip-footer", type=click.IntRange(0), default=0, help="Filled lines to drop from the end."),
    _option("--sheet", help="The sheet of an xlsx file; default the first."),
    _option("--format", "style", type=click.Choice(FORMATS), help="Default table, or as --output ends."),
    _option("--output", "-o", help="Write to this file instead of standard output."),
    _option("--plot", help="Also save a picture to this file (.png, .svg, .pdf)."),
]
power = _option("--p", type=int, help="Weigh the autocovariance at lag k by |k|^p; default 0.")
replications = _option("--replications", type=int, help="Simulate the p-values from this many series.")
seed = _option("--rng", "--seed", type=int, help="The seed of that simulation.")


def shared(command: Callable[..., None]) -> Callable[..., None]:
    """Add the file argument and the shared flags."""
    for add in reversed(_SHARED):
        command = add(command)
    return command
