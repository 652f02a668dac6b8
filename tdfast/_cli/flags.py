"""The flags that commands share. Values are checked by the library, not here."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import click

from tdfast._cli.formats import FORMATS
from tdfast._cli.reading.text import DELIMITER_NAMES
from tdfast._methods.method import Command, Flag, Method
from tdfast._panel.grids import UNITS


def word_or_number(context: Any, flag: Any, text: str | None) -> Any:
    """An integer or a float, if the text is one."""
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


def word_list(context: Any, flag: Any, text: str | None) -> list[str] | None:
    """Words with commas between them."""
    return None if text is None else [word.strip() for word in text.split(",")]


def _bandwidth(context: Any, flag: Any, text: str | None) -> Any:
    return (number_list if text and "," in text else word_or_number)(context, flag, text)


def _period(context: Any, flag: Any, text: str | None) -> Any:
    if text is None or text in ("auto", "none"):
        return text
    return [
        word if word in UNITS else (number_list(context, flag, word) or [])[0]
        for word in map(str.strip, text.split(","))
    ]


def _prewhiten(context: Any, flag: Any, text: str | None) -> Any:
    return {"true": True, "false": False}.get(str(text), text)


def _delimiter(context: Any, flag: Any, text: str | None) -> str | None:
    if text is not None and len(text := DELIMITER_NAMES.get(text, text)) != 1:
        raise click.BadParameter(f"must be one character, tab, blank or none, got {text!r}")
    return text


def _words(context: Any, flag: Any, texts: tuple[str, ...]) -> list[str]:
    return [word.strip() for text in texts for word in text.split(",")]


_option = click.option
_PREWHITENINGS = ("true", "false", "global", "local", "var")

_DETRENDING = [
    _option("--detrend/--no-detrend", default=None, help="Remove steps and trend first; default with auto."),
    _option("--detrend-only", type=click.Choice(["steps", "smooth"]), help="Remove just the steps, or the trend."),
]
_PERIOD = _option(
    "--period", callback=_period, help="A season to remove: auto, none, or lengths with commas, such as 12 or day,week."
)
_ESTIMATOR = [
    _option("--differencing", callback=word_or_number, help="tight (default), loose, none, or the ratio h/l."),
    _option("--order", type=int, help="The order m of the differences; default 3."),
    _option("--sequence", callback=number_list, help="d_0,...,d_m; default optimal."),
    _option("--kernel", help="smooth, polynomial, bartlett, parzen, dual-flat, quadratic-spectral, ..."),
    _option("--q", type=int, help="The kernel's order; default 2."),
    _option("--bandwidth", callback=_bandwidth, help="auto (default), ar1, nonparametric, newey-west, andrews, or l."),
    _option("--max-dependence", type=int, help="Assume no correlation beyond this lag."),
    _option(
        "--prewhiten",
        type=click.Choice(_PREWHITENINGS, case_sensitive=False),
        is_flag=False,
        flag_value="true",
        callback=_prewhiten,
        help="Take out an AR(1) first.",
    ),
    _option("--trim", callback=word_or_number, help="How many extreme differences to zero, or auto."),
    _option("--divisor", help="differences (default) or n."),
]
READING = [
    click.argument("file", default="-"),
    _option("--columns", "--value", multiple=True, help="Names or numbers from 1, with commas; default all series."),
    _option("--by", multiple=True, help="For a long table: the columns that name the series."),
    _option("--time", help="The columns to order the rows by, with commas, or a NetCDF file's dimension."),
    _option("--axis", type=click.IntRange(0, 1), default=0, help="1 if each row is a series."),
    _option("--flatten", is_flag=True, help="Read the rows one after another as one series, as for years by months."),
    _option("--table", type=click.IntRange(1), help="Which of several tables to read; default the first."),
    _option("--na-values", multiple=True, callback=_words, help="More markers of a missing value, with commas."),
    _option("--keep-codes", is_flag=True, help="Take values that look like codes for missing as data."),
    _option("--delimiter", callback=_delimiter, help="A character, tab, blank or none; default detected."),
    _option("--decimal", type=click.Choice([".", ","]), help="The decimal mark; default detected."),
    _option("--day-first/--month-first", default=None, help="How to read a date such as 01/02/2024; default detected."),
    _option("--encoding", help="Default detected."),
    _option("--header/--no-header", default=None, help="Whether the table starts with names; default detected."),
    _option("--skip-rows", type=click.IntRange(0), default=0, help="Lines to drop from the top."),
    _option("--skip-footer", type=click.IntRange(0), default=0, help="Filled lines to drop from the end."),
    _option("--sheet", help="The sheet of an xlsx file; default the first visible one."),
    _option("--variable", help="The variable of a NetCDF file."),
]
_ANALYSIS = [
    _option("--nan-policy", help="What a gap does: propagate (default), raise, omit or pairwise."),
    _option(
        "--calendar/--no-calendar", default=None, help="Lay the rows on the grid of their times; default with auto."
    ),
    _option("--log", is_flag=True, help="Analyse the natural logarithms."),
    _option("--difference", is_flag=True, help="Analyse the changes from step to step, after --log."),
    _option("--workers", type=int, help="Threads; default all CPUs."),
    _option("--progress", is_flag=True, help="Show a progress bar."),
    *READING,
    _option("--format", "style", type=click.Choice(FORMATS), help="Default table, or as --output ends."),
    _option("--output", "-o", help="Write to this file instead of standard output."),
    _option("--plot", help="Also save a picture to this file (.png, .svg, .pdf)."),
]
_GRID = [
    _option("--frequencies", callback=number_list, help="With commas; default 257 from 0 to fs/2."),
    _option("--fs", type=float, help="Samples per unit of time; default 1."),
    _option("--scaling", help="angular (default) or density."),
]
_SIMULATION = [
    _option("--replications", type=int, help="Simulate the p-values from this many series."),
    _option("--rng", "--seed", type=int, help="The seed of that simulation."),
    _option("--generator", help="What draws it: numpy (default) or fast."),
]
_ADJUSTED = _option(
    "--adjusted", is_flag=True, help="Add p-values adjusted for testing many series (Benjamini-Hochberg)."
)
# A function that has one of these parameters or options gets its flags.
_BY_PARAMETER = {
    "frequencies": _GRID,
    "p": [_option("--p", type=int, help="Weigh the autocovariance at lag k by |k|^p; default 0.")],
    "alternative": [_option("--alternative", help="two-sided (default), less or greater.")],
    "replications": _SIMULATION,
    "bandwidth": _ESTIMATOR,
    "detrend": _DETRENDING,
    "period": [_PERIOD],
}


def parameters_of(method: Method) -> set[str]:
    """All the keywords that its function takes."""
    return {*inspect.signature(method.function).parameters, *method.options.__annotations__}


def _own(flag: Flag) -> Any:
    kinds: dict[type, dict[str, Any]] = {
        bool: {"is_flag": True, "default": None},
        list: {"callback": word_list},
        object: {"callback": word_or_number},
    }
    return _option(flag.name, help=flag.help, required=flag.required, **kinds.get(flag.kind, {"type": flag.kind}))


def flags_of(method: Method, command: Command) -> list[Any]:
    """The command's own, those of its function's shared parameters, and those for reading and writing."""
    parameters = parameters_of(method)
    shared = [flag for name, group in _BY_PARAMETER.items() if name in parameters for flag in group]
    adjusted = [_ADJUSTED] if hasattr(method.result, "adjusted_pvalue") else []
    return [*map(_own, command.flags), *adjusted, *shared, *_ANALYSIS]


def add(listed: list[Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A decorator that gives a command these flags."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for flag in reversed(listed):
            command = flag(command)
        return command

    return decorate


def spelled_out(arguments: Sequence[str]) -> list[str]:
    """With the value of a bare --prewhiten written out, so that it does not take the file's name for one."""
    following = [*arguments[1:], ""]
    return [
        "--prewhiten=true" if word == "--prewhiten" and after.lower() not in _PREWHITENINGS else word
        for word, after in zip(arguments, following, strict=False)
    ]
