"""Long-run variances and spectra of many time series whose means drift and jump."""

from tdfast import plot, simulate, theory
from tdfast._engine.status import Status
from tdfast._estimators.autocovariance import autocovariance
from tdfast._estimators.covariance import long_run_covariance
from tdfast._estimators.spectrum import spectrum
from tdfast._estimators.variance import lrv
from tdfast._hypotheses.kpss import kpss_test
from tdfast._hypotheses.mean import mean_test
from tdfast._hypotheses.white_noise import white_noise_test
from tdfast._results.estimates import LongRunCovariance, LongRunVariance, Spectrum
from tdfast._results.verdicts import KPSSTest, MeanTest, WhiteNoiseTest
from tdfast._support.alerts import TdfastWarning

__version__ = "0.1.0"

__all__ = [
    "KPSSTest",
    "LongRunCovariance",
    "LongRunVariance",
    "MeanTest",
    "Spectrum",
    "Status",
    "TdfastWarning",
    "WhiteNoiseTest",
    "autocovariance",
    "kpss_test",
    "long_run_covariance",
    "lrv",
    "mean_test",
    "plot",
    "simulate",
    "spectrum",
    "theory",
    "white_noise_test",
]
