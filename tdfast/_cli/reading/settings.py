"""What the user said about a file, and what the reader has to say back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kernels_jit.records import Floats


@dataclass
class Reading:
    """The flags that settle a file's format. `notes` collects what was assumed or left out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    skip_footer: int = 0
    sheet: str | None = None
    na_values: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Row(NamedTuple):
    """Trimmed cells, and the line of the file on which they end."""

    line: int
    cells: list[str]


class Column(NamedTuple):
    """`kind` is "numbers", "dates", "text" or "empty". `numbers()` parses the cells, whatever the kind."""

    name: str
    kind: str
    numbers: Callable[[], Floats]
    cells: Any
