"""Results as columns of plain cells."""

import datetime
import math
from typing import Any

import numpy as np

from tdfast._results.cross import CrossSpectrum, in_real_columns
from tdfast._results.listings import Listing
from tdfast._results.means import Decomposition, SmoothTrend
from tdfast._results.rolling import RollingVariance
from tdfast._results.verdicts import ChangeTest, TrendTest


def _cells(values: Any) -> list[Any]:
    """Python's numbers and text; dates are ISO's, no finer than they need be."""
    values = np.asarray(values)
    if values.dtype.kind == "M":
        units = (unit for unit in "MDs" if ((values == values.astype(f"datetime64[{unit}]")) | np.isnat(values)).all())
        unit: Any = next(units, None)
        unit = "D" if unit == "M" and values.dtype != "datetime64[M]" else unit
        return [None if text == "NaT" else text for text in np.datetime_as_string(values, unit).tolist()]
    if values.dtype.kind not in "Om":
        return list(values.tolist())
    return [
        cell.isoformat() if isinstance(cell, datetime.datetime) and cell.tzinfo else cell and str(cell)
        for cell in values
    ]


def columns_of(result: Any, adjusted: bool) -> dict[str, list[Any]]:
    """A row for each series; for each series and frequency or time; or for each change or piece."""
    count, coordinate = math.prod(result._labels.shape), result._coordinate()
    owners = np.repeat(np.arange(count), 1 if coordinate is None else coordinate.repeats)
    if isinstance(result, Listing):
        owners, columns = result._owners(), result._listed()
    else:
        table = result._table()
        curves = [name for name in result._columns if result._along(name) and name not in result._shown]
        if isinstance(result, CrossSpectrum):
            table = in_real_columns(table) if "density" in table else table
            curves[:1] = "density_real", "density_imag"
        columns = {name: table[name] for name in curves}
        if isinstance(result, SmoothTrend):
            columns["low"], columns["high"] = map(result._timeline.flatten, result._band(0.95))
        columns |= {name: table[name] for name in result._shown}
        columns |= {"time": table["time"]} if isinstance(result, ChangeTest) else {}
    if coordinate is not None:
        columns = {
            "time"
            if isinstance(result, Decomposition | SmoothTrend | RollingVariance)
            else coordinate.name: coordinate.tiled(count),
            **columns,
        }
    if adjusted:
        columns["adjusted_pvalue"] = np.ravel(result._labels.detach(result.adjusted_pvalue()))
    columns |= {name: np.ravel(result._plain(name)) for name in result._appended}
    if isinstance(result, Listing):
        columns["status"] = result._table()["status"][owners]
    if isinstance(result, TrendTest) and result.per != "step":
        columns["per"] = np.full(count, result.per)
    names = [str(result._labels.name(position)) for position in range(count)]
    return {"series": [names[i] for i in owners.tolist()], **{name: _cells(values) for name, values in columns.items()}}
