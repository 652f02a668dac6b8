"""Arrays as the plain cells of a written table."""

import datetime
from typing import Any

import numpy as np


def plain_cells(values: Any) -> list[Any]:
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
