"""Results as text, and files that appear whole or not at all."""

import contextlib
import csv
import io
import json
import math
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tdfast._results.base import Result
from tdfast._support.text import aligned

FORMATS = ("table", "csv", "json")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _columns(result: Result) -> dict[str, list[Any]]:
    table, coordinate, labels = result._table(), result._coordinate(), result._labels
    names = [str(labels.name(position)) for position in range(labels.shape[0])]
    if coordinate is None:
        return {"series": names, **{name: table[name].tolist() for name in result._shown}}
    return {
        "series": [name for name in names for _ in coordinate.values],
        coordinate.name: np.tile(coordinate.values, len(names)).tolist(),
        **{name: table[name].tolist() for name in ("density", "stderr", *result._shown)},
    }


def formatted(result: Result, style: str) -> str:
    """A row for each series, or for each series and frequency."""
    columns = _columns(result)
    if style == "table":
        columns["series"] = [name if name.isprintable() else repr(name) for name in columns["series"]]
        return aligned(list(columns), zip(*columns.values(), strict=True), digits=8) + "\n"
    if style == "csv":  # a spreadsheet would run such a name as a formula
        columns["series"] = [f"'{name}" if name.startswith(_FORMULA_STARTS) else name for name in columns["series"]]
    rows = (
        [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row]
        for row in zip(*columns.values(), strict=True)
    )
    if style == "json":
        return json.dumps([dict(zip(columns, row, strict=True)) for row in rows], indent=1) + "\n"
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue()


def check_targets(source: str, targets: dict[str, str | None]) -> None:
    """Refuse, before any work, to write over the input, twice to one file, or into no directory."""
    paths = {flag: Path(target).resolve() for flag, target in targets.items() if target not in (None, "-") and target}
    if len(set(paths.values())) < len(paths):
        raise ValueError(f"{' and '.join(paths)} must be different files")
    for flag, path in paths.items():
        if not path.parent.is_dir() or path.is_dir():
            raise ValueError(f"{flag} must be a file in an existing directory, got {targets[flag]!r}")
        with contextlib.suppress(OSError):
            if path.is_file() and os.path.samestat(
                path.stat(), os.stat(sys.stdin.fileno() if source == "-" else source)
            ):
                raise ValueError(f"{flag} must not be the input file, got {targets[flag]!r}")


@contextlib.contextmanager
def replacing(target: str) -> Iterator[Any]:
    """A binary file that takes the target's place once it is complete."""
    if os.path.exists(target) and not os.path.isfile(target):  # a pipe or a device
        with open(target, "wb") as stream:
            yield stream
        return
    path = Path(target).resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
