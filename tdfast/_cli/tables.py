"""Results as text or NetCDF."""

import csv
import io
import json
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from tdfast._engine.status import Status
from tdfast._results.listings import Listing
from tdfast._results.means import ChangePoints, Decomposition, SmoothTrend
from tdfast._results.verdicts import ChangeTest
from tdfast._support.extras import require
from tdfast._support.text import aligned

FORMATS = ("table", "csv", "json", "netcdf")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def style_of(target: str | None) -> str:
    """The format that a file's name asks for."""
    return {".csv": "csv", ".json": "json", ".nc": "netcdf"}.get(Path(target or "").suffix.lower(), "table")


def _cells(values: Any) -> list[Any]:
    """Python's numbers and text; dates are ISO's, no finer than they need be."""
    values = np.asarray(values)
    if values.dtype.kind == "M":
        units = (unit for unit in "MDs" if ((values == values.astype(f"datetime64[{unit}]")) | np.isnat(values)).all())
        unit: Any = next(units, None)
        unit = "D" if unit == "M" and values.dtype != "datetime64[M]" else unit
        return [None if text == "NaT" else text for text in np.datetime_as_string(values, unit).tolist()]
    return [cell and str(cell) for cell in values] if values.dtype.kind in "Om" else list(values.tolist())


def _columns(result: Any, adjusted: bool) -> dict[str, list[Any]]:
    """A row for each series; for each series and frequency or time; or for each change or piece."""
    count, coordinate = math.prod(result._labels.shape), result._coordinate()
    owners = np.repeat(np.arange(count), 1 if coordinate is None else coordinate.repeats)
    if isinstance(result, Listing):
        owners, columns = result._owners(), result._listed()
    else:
        table = result._table()
        columns = {name: table[name] for name in result._columns if result._along(name) and name not in result._shown}
        if isinstance(result, SmoothTrend):
            columns["low"], columns["high"] = map(result._timeline.flatten, result._band(0.95))
        columns |= {name: table[name] for name in result._shown}
        columns |= {"time": table["time"]} if isinstance(result, ChangeTest) else {}
    if coordinate is not None:
        columns = {
            "time" if isinstance(result, Decomposition | SmoothTrend) else coordinate.name: coordinate.tiled(count),
            **columns,
        }
    if adjusted:
        columns["adjusted_pvalue"] = np.ravel(result._labels.detach(result.adjusted_pvalue()))
    columns |= {name: np.ravel(result._plain(name)) for name in result._appended}
    names = [str(result._labels.name(position)) for position in range(count)]
    return {"series": [names[i] for i in owners.tolist()], **{name: _cells(values) for name, values in columns.items()}}


def _netcdf(result: Any, adjusted: bool) -> bytes:
    fields = {name: getattr(result, name) for name in result._columns}
    fields |= {"adjusted_pvalue": result.adjusted_pvalue()} if adjusted else {}
    if isinstance(result, SmoothTrend):
        fields["low"], fields["high"] = result.confidence_band()
    if isinstance(result, Listing):
        row = "step" if isinstance(result, ChangePoints) else "piece"
        fields |= {f"{row}_{name}": (row, np.array(values)) for name, values in _columns(result, False).items()}
    dataset = require("xarray", "netcdf").Dataset(fields)
    meanings = {"flag_values": np.arange(len(Status), dtype=np.int8), "flag_meanings": " ".join(Status.__members__)}
    dataset["status"] = dataset["status"].astype(np.int8).assign_attrs(meanings)
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(path := Path(folder, "result.nc"))
        return path.read_bytes()


def formatted(result: Any, style: str, adjusted: bool) -> str | bytes:
    """A result in one of `FORMATS`. A test's may have its `adjusted` p-values too."""
    if style == "netcdf":
        return _netcdf(result, adjusted)
    columns = _columns(result, adjusted)
    for name in columns.keys() & {"series", "time"}:  # these may be the file's own text
        if style == "table":
            columns[name] = [
                repr(cell) if isinstance(cell, str) and not cell.isprintable() else cell for cell in columns[name]
            ]
        elif style == "csv":  # a spreadsheet would run such a name as a formula
            columns[name] = [
                f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
                for cell in columns[name]
            ]
    if style == "table":
        return aligned(list(columns), zip(*columns.values(), strict=True), digits=8) + "\n"
    rows = (
        [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row]
        for row in zip(*columns.values(), strict=True)
    )
    if style == "json":
        return json.dumps([dict(zip(columns, row, strict=True)) for row in rows], indent=1) + "\n"
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue()
