"""The result of `cross_spectrum`."""

import functools
import math
from typing import Any, Generic

import numpy as np

from kernels_jit.records import Floats
from tdfast._methods import kit
from tdfast._methods.spectra.pictures import curves_of, frequency_range, label_frequency
from tdfast._panel.labels import ColumnLabels, Labels
from tdfast._results import drawing
from tdfast._results.sample import MOST_LINES
from tdfast._support import checks
from tdfast._support.extras import require
from tdfast._support.kinds import Curve, Real, Whole

_PICTURES = {"coherence": "squared coherence", "phase": "phase (radians)", "density": "cross-spectral amplitude"}


def _in_real_columns(table: dict[str, Any]) -> dict[str, Any]:
    """A table with `density` as its two parts, for what cannot hold complex numbers."""
    others = {name: column for name, column in table.items() if name != "density"}
    return {"density_real": table["density"].real, "density_imag": table["density"].imag, **others}


@functools.cache
def _writable_class() -> Any:
    xarray = require("xarray", "xarray")

    def to_netcdf(self: Any, *arguments: Any, **keywords: Any) -> Any:
        """As `xarray.Dataset.to_netcdf`, without the complex variables."""
        real = {name: values for name, values in self.items() if values.dtype.kind != "c"}
        return xarray.Dataset(real, attrs=self.attrs).to_netcdf(*arguments, **keywords)

    def as_plain(self: Any, protocol: int) -> Any:
        return xarray.Dataset, (dict(self.data_vars), None, self.attrs)

    return type("Dataset", (xarray.Dataset,), {"__slots__": (), "to_netcdf": to_netcdf, "__reduce_ex__": as_plain})


@kit.result_class
class CrossSpectrum(kit.Result[Real, Whole], Generic[Real, Whole, Curve]):
    """The result of `cross_spectrum`. The curves have frequency in the place of the time axis.

    Attributes
    ----------
    frequencies : ndarray
        In cycles per unit of `fs`.
    density
        Complex. Polars and Arrow have no such type, so for them it is an array, and `to_frame` gives its two parts.
    coherence
        The squared coherence, from 0 to 1. That of unrelated series is about `bandwidth / nobs`, and not 0.
    phase
        The angle of `density`, in radians from -pi to pi. It is negative where y follows x.
    bandwidth, nobs, status
        One value a pair. `nobs` counts the times at which both are present.
    fs : float
    scaling : str
    """

    frequencies: Floats
    density: Any
    coherence: Curve
    phase: Curve
    bandwidth: Whole
    fs: float
    scaling: str

    _shown = ("bandwidth", "nobs", "status")
    _columns = ("density", "coherence", "phase", *_shown)

    @staticmethod
    def _label_all(labels: Labels, fields: kit.Fields, coordinate: kit.Coordinate) -> dict[str, Any]:
        if not isinstance(labels, ColumnLabels):
            return kit.labelled_fields(labels, fields, coordinate)
        others = {name: field for name, field in fields.items() if name != "density"}
        return {"density": fields["density"].T, **kit.labelled_fields(labels, others, coordinate)}

    def _along(self, name: str) -> bool:
        return name in _PICTURES

    def _coordinate(self) -> kit.Coordinate:
        return kit.Coordinate("frequency", self.frequencies)

    def _heading(self) -> str:
        return frequency_range(self.frequencies)

    def _table(self) -> dict[str, Any]:
        table = super()._table()
        return _in_real_columns(table) if isinstance(self._labels, ColumnLabels) else table

    def _curves(self, table: dict[str, Any]) -> dict[str, Any]:
        table = _in_real_columns(table) if "density" in table else table
        frequencies = self._coordinate().tiled(math.prod(self._labels.shape))
        return {
            "frequency": frequencies,
            **{name: table[name] for name in ("density_real", "density_imag", "coherence", "phase")},
        }

    def to_dataset(self) -> Any:
        """For xarray input, all fields in one Dataset. NetCDF has no complex type, so it gets the density's parts."""
        dataset = super().to_dataset()
        for name in [name for name, values in dataset.items() if values.dtype.kind == "c"]:
            dataset[f"{name}_real"] = dataset[name].real
            dataset[f"{name}_imag"] = dataset[name].imag
        return _writable_class()(dict(dataset.data_vars))

    def plot(self, ax: Any = None, *, kind: str = "coherence") -> Any:
        """Draw the "coherence", the "phase" or the size of the "density", as lines or a heat map. Returns the axes."""
        name = _PICTURES[checks.choice("kind", kind, _PICTURES)]
        result, ax = self.compute(), drawing.axes(ax)
        frequencies, curves = np.sort(self.frequencies), curves_of(result, kind)
        curves = abs(curves) if kind == "density" else curves
        label_frequency(result, ax)
        if math.prod(self._labels.shape) > MOST_LINES:
            rows = np.arange(len(curves))
            mesh = ax.pcolormesh(frequencies, rows, curves, shading="nearest", rasterized=True)
            ax.figure.colorbar(mesh, ax=ax, label=name)
            drawing.name_rows(result, ax, len(rows))
            return ax
        for i, curve in enumerate(curves):
            ax.plot(frequencies, curve, "-" if len(curve) > 1 else "o", label=drawing.plain_text(self._labels.name(i)))
        ax.set(ylabel=name, xmargin=0, yscale="log" if kind == "density" else "linear")
        if kind == "coherence":
            ax.set_ylim(0, 1.02)
        if len(curves) > 1:
            ax.legend()
        return ax
