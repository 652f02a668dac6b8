"""A result's fields as one xarray Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tdfast._panel.datasets import DatasetLabels
from tdfast._panel.labels import Labels, XarrayLabels
from tdfast._run.status import Status
from tdfast._support.extras import require


def _described(status: Any) -> Any:
    """With the attributes by which the CF conventions name codes."""
    meanings = {"flag_values": np.arange(len(Status), dtype=np.int8), "flag_meanings": " ".join(Status.__members__)}
    return status.astype(np.int8).assign_attrs(meanings)


def dataset_of(labels: Labels, fields: Mapping[str, Any]) -> Any:
    """Where x was a Dataset, a field has a variable for each of its own, as in `estimate_height`."""
    if not isinstance(labels, XarrayLabels | DatasetLabels):
        raise TypeError("to_dataset needs a result for xarray input: use to_frame for any other")
    xarray = require("xarray", "xarray")
    variables = {}
    for name, field in fields.items():
        parts = (
            {f"{name}_{own}": part for own, part in field.items()}
            if isinstance(field, xarray.Dataset)
            else {name: field}
        )
        for key, part in parts.items():
            variables[key] = _described(xarray.DataArray(part)) if name == "status" else part
    return xarray.Dataset(variables)
