"""Long-run variances and spectra of many time series whose means drift and jump."""

from tdfast import theory
from tdfast._engine.status import Status
from tdfast._estimators.autocovariance import autocovariance
from tdfast._estimators.covariance import long_run_covariance
from tdfast._estimators.spectrum import spectrum
from tdfast._estimators.variance import lrv
from tdfast._results.estimates import LongRunCovariance, LongRunVariance, Spectrum
from tdfast._support.alerts import TdfastWarning

__version__ = "0.1.0"
