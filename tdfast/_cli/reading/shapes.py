"""The width and the column kinds that most records share, against which each record is judged."""

import collections
import functools
import re

from tdfast._cli.reading.cells import kind_of
from tdfast._cli.reading.settings import Reading, Row

_SAMPLE_ROWS, _SAMPLE_CELLS = 40, 40_000
_SUMMARY = re.compile(
    r"(grand |sub)?totals?\b|(sum|summe|gesamt|mean|average|avg|median|min|max|count|std|end)\b", re.IGNORECASE
)


class Shape:
    """`sample` holds the cells of some typical records, and `numeric` the places of the columns of numbers."""

    def __init__(self, rows: list[Row], reading: Reading) -> None:
        self.kind = functools.partial(kind_of, reading=reading)
        later = rows[len(rows) // 4 :]
        some = later[:: max(len(later) // min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(later[0].cells) + 2), 1)]
        some = [row for row in some if any(self.kind(cell) == "numbers" for cell in row.cells)] or rows
        self.width = collections.Counter(len(row.cells) for row in some).most_common(1)[0][0]
        # Series in rows may end where they like, unless blanks leave it open which cells are missing.
        self._ragged = reading.axis == 1 and reading.delimiter != " "
        self.width = max(len(row.cells) for row in rows) if self._ragged else self.width
        self.sample = [self.padded(row) for row in some if self._ragged or len(row.cells) == self.width]
        self.kinds = [self._column_kind(j, rows) for j in range(self.width)]
        self.numeric = [j for j, kind in enumerate(self.kinds) if kind == "numbers"]
        self._dated = self.kinds.index("dates") if "dates" in self.kinds else None
        filled = max((j + 1 for j, kind in enumerate(self.kinds) if kind != "empty"), default=1)
        self._least_width = min(self.numeric, default=0) + 1 if self._ragged else filled

    def _column_kind(self, j: int, rows: list[Row]) -> str:
        kinds = collections.Counter(self.kind(cells[j]) for cells in self.sample)
        if set(kinds) != {"numbers"} and set(kinds) != {"dates"}:  # a sparse column needs a look at all of it
            whole = (row for row in rows if len(row.cells) == self.width or (self._ragged and j < len(row.cells)))
            kinds = collections.Counter(self.kind(row.cells[j]) for row in whole)
        del kinds["empty"]
        if kinds["numbers"] and kinds["numbers"] >= kinds.total() / 2:
            return "numbers"
        return "empty" if kinds.total() <= 1 < len(rows) - 1 else kinds.most_common(1)[0][0] if kinds else "empty"

    def padded(self, row: Row) -> list[str]:
        """A record's cells at the table's width."""
        return row.cells if len(row.cells) == self.width else [*row.cells, *[""] * self.width][: self.width]

    def fits(self, row: Row) -> bool:
        """Whether a record has the table's width, apart from empty cells at its end."""
        return len(row.cells) >= self._least_width and not any(row.cells[self.width :])

    def values(self, row: Row) -> list[str]:
        """The kinds of a record's cells in the columns of numbers."""
        return [self.kind(row.cells[j]) for j in self.numeric if j < len(row.cells)]

    def is_dated(self, row: Row) -> bool:
        """Whether a record has a date where the table does."""
        return self._dated is not None and self.kind(self.padded(row)[self._dated]) == "dates"

    def is_summary(self, row: Row) -> bool:
        """Whether a record is labelled as a total or the like, where the others are not."""
        label = next((cell for cell in row.cells if cell), "")
        return bool(_SUMMARY.match(label)) and sum(bool(_SUMMARY.match(cells[0])) for cells in self.sample) <= 2

    def is_data(self, row: Row) -> bool:
        """Whether a record is dated where the table is, or else has mostly values where the table has numbers."""
        if not self.fits(row):
            return False
        if self._dated is not None and self.is_dated(row):
            return len(row.cells[self._dated]) <= 4 + max(len(cells[self._dated]) for cells in self.sample)
        if self._dated is not None and not re.search(r"\d", self.padded(row)[self._dated]):
            return False
        kinds = self.values(Row(row.line, row.cells[: self.numeric[:_SAMPLE_ROWS][-1] + 1])) if self.numeric else []
        kinds = kinds if "numbers" in kinds else self.values(row)
        return "numbers" in kinds and kinds.count("text") + kinds.count("dates") <= kinds.count("numbers")

    def is_names(self, row: Row) -> bool:
        """Whether a record has the table's width, with words or dates over most of its numbers."""
        kinds = self.values(row)
        return self.fits(row) and kinds.count("text") + kinds.count("dates") > len(kinds) / 2
