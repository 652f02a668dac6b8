"""What the user said about a file, and what the reader has to say back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kernels_jit.records import Floats


class Row(NamedTuple):
    """A record's trimmed cells, and the line of the file on which it ends."""

    line: int
    cells: list[str]


class Column(NamedTuple):
    """`kind` is "numbers", "dates", "text", "empty" or "index". `numbers()` parses the cells, whatever the kind.

    `cells()` gives them as text, unless the file stores them as numbers or dates. Those may have a time `zone`.
    A column is `saved` if it was a frame's index. A duration's numbers have the `units` that its type declares.
    """

    name: str
    kind: str
    numbers: Callable[[], Floats]
    cells: Callable[[], Any]
    zone: Any = None
    saved: bool = False
    units: str = ""


@dataclass
class Reading:
    """The flags that settle how a file is read."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    skip_footer: int = 0
    sheet: str | None = None
    table: int | None = None
    variable: str | None = None
    day_first: bool | None = None
    na_values: list[str] = field(default_factory=list)
    columns: Sequence[str] = ()
    by: Sequence[str] = ()
    time: str | None = None
    axis: int = 0
    flatten: bool = False
    keep_codes: bool = False

    # What the reader found. `hints` are the notes that may explain an error, so they are given with one too.
    kind: str = "text"
    keys: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)
    skipped: list[tuple[Row, str]] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Say something once."""
        if text not in self.notes:
            self.notes.append(text)

    def skip(self, rows: Sequence[Row], where: str) -> None:
        """Say that some lines were left out."""
        if rows:
            span = f"line {rows[0].line}" if len(rows) == 1 else f"lines {rows[0].line} to {rows[-1].line}"
            self.note(f"skipped {span} {where}: {' '.join(rows[0].cells).strip()[:40]!r}")
            self.skipped += [(row, where) for row in rows]
