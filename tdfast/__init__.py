"""Long-run variances and spectra of many time series whose means drift and jump."""

import importlib
from typing import TYPE_CHECKING, Any

import numba as _numba  # noqa: F401  # every estimate needs it: paid for here rather than in the first call

from tdfast._engine.status import Status
from tdfast._support.alerts import TdfastWarning

if TYPE_CHECKING:
    from tdfast import plot, simulate, theory
    from tdfast._estimators.autocovariance import autocovariance
    from tdfast._estimators.burn_in import burn_in
    from tdfast._estimators.changes import change_points, decompose
    from tdfast._estimators.covariance import long_run_covariance
    from tdfast._estimators.cross import cross_spectrum
    from tdfast._estimators.rolling import rolling_lrv
    from tdfast._estimators.sample_size import effective_sample_size
    from tdfast._estimators.segments import segments
    from tdfast._estimators.smoothing import smooth_trend
    from tdfast._estimators.spectrum import spectrum
    from tdfast._estimators.stream import Stream
    from tdfast._estimators.variance import lrv
    from tdfast._hypotheses.change import change_test
    from tdfast._hypotheses.kpss import kpss_test
    from tdfast._hypotheses.mean import mean_test
    from tdfast._hypotheses.regression import regression
    from tdfast._hypotheses.trend import trend_test
    from tdfast._hypotheses.white_noise import white_noise_test
    from tdfast._results.chains import BurnIn, EffectiveSampleSize
    from tdfast._results.cross import CrossSpectrum
    from tdfast._results.estimates import LongRunCovariance, LongRunVariance, Spectrum
    from tdfast._results.means import ChangePoints, Decomposition, SmoothTrend
    from tdfast._results.pieces import Segments
    from tdfast._results.regression import Regression
    from tdfast._results.rolling import RollingVariance
    from tdfast._results.verdicts import ChangeTest, KPSSTest, MeanTest, TrendTest, WhiteNoiseTest
    from tdfast._warming import precompile

__version__ = "0.3.0"

__all__ = [
    "BurnIn",
    "ChangePoints",
    "ChangeTest",
    "CrossSpectrum",
    "Decomposition",
    "EffectiveSampleSize",
    "KPSSTest",
    "LongRunCovariance",
    "LongRunVariance",
    "MeanTest",
    "Regression",
    "RollingVariance",
    "Segments",
    "SmoothTrend",
    "Spectrum",
    "Status",
    "Stream",
    "TdfastWarning",
    "TrendTest",
    "WhiteNoiseTest",
    "autocovariance",
    "burn_in",
    "change_points",
    "change_test",
    "cross_spectrum",
    "decompose",
    "effective_sample_size",
    "kpss_test",
    "long_run_covariance",
    "lrv",
    "mean_test",
    "plot",
    "precompile",
    "regression",
    "rolling_lrv",
    "segments",
    "simulate",
    "smooth_trend",
    "spectrum",
    "theory",
    "trend_test",
    "white_noise_test",
]

# Imported on first use, so that importing the package costs little more than importing Numba.
_HOMES = {
    "_estimators.autocovariance": ["autocovariance"],
    "_estimators.burn_in": ["burn_in"],
    "_estimators.changes": ["change_points", "decompose"],
    "_estimators.covariance": ["long_run_covariance"],
    "_estimators.cross": ["cross_spectrum"],
    "_estimators.rolling": ["rolling_lrv"],
    "_estimators.sample_size": ["effective_sample_size"],
    "_estimators.segments": ["segments"],
    "_estimators.smoothing": ["smooth_trend"],
    "_estimators.spectrum": ["spectrum"],
    "_estimators.stream": ["Stream"],
    "_estimators.variance": ["lrv"],
    "_hypotheses.change": ["change_test"],
    "_hypotheses.kpss": ["kpss_test"],
    "_hypotheses.mean": ["mean_test"],
    "_hypotheses.regression": ["regression"],
    "_hypotheses.trend": ["trend_test"],
    "_hypotheses.white_noise": ["white_noise_test"],
    "_results.chains": ["BurnIn", "EffectiveSampleSize"],
    "_results.cross": ["CrossSpectrum"],
    "_results.estimates": ["LongRunCovariance", "LongRunVariance", "Spectrum"],
    "_results.means": ["ChangePoints", "Decomposition", "SmoothTrend"],
    "_results.pieces": ["Segments"],
    "_results.regression": ["Regression"],
    "_results.rolling": ["RollingVariance"],
    "_results.verdicts": ["ChangeTest", "KPSSTest", "MeanTest", "TrendTest", "WhiteNoiseTest"],
    "_warming": ["precompile"],
}


def _load(name: str) -> Any:
    if name in ("plot", "simulate", "theory"):
        return importlib.import_module(f"tdfast.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(importlib.import_module(f"tdfast.{home}"), name))
    raise AttributeError(f"module 'tdfast' has no attribute {name!r}")


if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
