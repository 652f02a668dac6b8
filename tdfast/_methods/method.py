"""What the package needs to know of a method to compile it ahead, give it a command and test it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from kernels_jit.records import Floats


class Flag(NamedTuple):
    """An option, whose `kind` is int, float, str, bool, list for words, or object for a word or number."""

    name: str
    help: str
    kind: type = str
    required: bool = False


class Command(NamedTuple):
    """Its `flags` are added to those of the parameters that several functions have.

    If it has `paired`, that is called with the series that the flag --x names and with the others, which may need
    the `same_times`. `draw` may replace
    the result's own picture, and gets the figure, the result, the panel and the options. `call` may replace the
    function, where flags must first be turned into its arguments. A command `on_table` is given the columns
    that --y, --x, --by and --time name, and no panel.
    """

    name: str
    summary: str
    flags: tuple[Flag, ...] = ()
    paired: Callable[..., Any] | None = None
    draw: Callable[..., None] | None = None
    call: Callable[..., Any] | None = None
    same_times: bool = True
    on_table: bool = False


class Method(NamedTuple):
    """A `function`, the class of its `result`, and the `TypedDict` of its other `options`.

    If the function needs more than a panel, `on_panel` supplies the rest. Each of `examples` takes a panel of 200
    times, and reaches loops that the bare call does not. A method `pools` if one series' result depends on others.
    """

    function: Callable[..., Any]
    result: type | None
    options: Any
    command: Command | None = None
    on_panel: Callable[..., Any] | None = None
    examples: tuple[Callable[[Floats], Any], ...] = ()
    pools: bool = False

    def __call__(self, x: Any, **options: Any) -> Any:
        """The function's result for one panel."""
        return (self.on_panel or self.function)(x, **options)
