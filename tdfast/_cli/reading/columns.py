"""A table's records as columns."""

import functools
import itertools
from collections.abc import Sequence

from tdfast._cli.reading.cells import column_numbers, marks_shown
from tdfast._cli.reading.settings import Column, Reading
from tdfast._cli.reading.tables import Table

_MARKED_COLUMNS = 100


def file_marks(table: Table) -> set[str]:
    """The decimal marks that the table's numbers show."""
    return marks_shown([cells[j] for cells in table.shape.sample for j in table.shape.numeric[:_MARKED_COLUMNS]])


def note_blank_rows(table: Table, reading: Reading, unread: Sequence[int] = ()) -> None:
    """Say if lines inside the table were passed over: in a single column they may have meant a missing value."""
    known = {row.line for row, _ in reading.skipped}
    blank = [
        line
        for above, below in itertools.pairwise(table.body)
        if below.line > above.line + 1 and above.line + 1 not in unread
        for line in range(above.line + 1, below.line - sum(cell.count("\n") for cell in below.cells))[:1000]
        if line not in known
    ]
    if blank:
        reading.note(f"skipped {len(blank)} blank rows, from line {blank[0]}; write NA for a missing value")


def table_columns(table: Table, reading: Reading) -> list[Column]:
    """Each is parsed only if it is used."""
    note_blank_rows(table, reading)
    lines, marks = [row.line for row in table.body], file_marks(table)
    return [
        Column(
            name,
            kind,
            functools.partial(column_numbers, name, cells, lines, marks, reading),
            functools.partial(list, cells),
        )
        for name, kind, cells in zip(
            table.names, table.shape.kinds, zip(*(row.cells for row in table.body), strict=True), strict=True
        )
    ]
