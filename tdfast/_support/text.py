"""Plain-text tables."""

from collections.abc import Iterable, Sequence
from typing import Any


def printable(text: str) -> str:
    """With an escape in place of each character that a terminal might take for a command."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def aligned(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 6) -> str:
    """Columns padded to one width: text to the left, numbers to the right."""
    body = list(rows)
    texts = [
        list(header),
        *([f"{c:.{digits}g}" if isinstance(c, float) else printable(str(c)) for c in row] for row in body),
    ]
    sides = ["<" if not body or isinstance(body[0][j], str) else ">" for j in range(len(header))]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return "\n".join(
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)).rstrip()
        for row in texts
    )
