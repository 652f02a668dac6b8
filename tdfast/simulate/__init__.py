"""Noise models with known spectra, the paper's mean functions, and Monte Carlo studies."""

from tdfast.simulate._means import mean_function
from tdfast.simulate._models import ar_arch, arma, bilinear, geometric_ar, nonlinear_ma
from tdfast.simulate._noise import Noise, noise
from tdfast.simulate._study import study
from tdfast.simulate._table import Table

__all__ = [
    "Noise",
    "Table",
    "ar_arch",
    "arma",
    "bilinear",
    "geometric_ar",
    "mean_function",
    "noise",
    "nonlinear_ma",
    "study",
]
