"""The table of the methods: a line for each, with its home and its public names. Each home has a `METHOD`.

It is written as imports so that editors and type checkers see the names. `index` reads it without running it.
"""

from tdfast._methods.autocovariance import autocovariance as autocovariance
from tdfast._methods.chains.burn_in import BurnIn as BurnIn, burn_in as burn_in
from tdfast._methods.chains.sample_size import (
    EffectiveSampleSize as EffectiveSampleSize,
    effective_sample_size as effective_sample_size,
)
from tdfast._methods.change import ChangeTest as ChangeTest, change_test as change_test
from tdfast._methods.compare import Comparison as Comparison, compare as compare
from tdfast._methods.covariance.covariance import (
    LongRunCovariance as LongRunCovariance,
    long_run_covariance as long_run_covariance,
)
from tdfast._methods.fitted_mean.changes import ChangePoints as ChangePoints, change_points as change_points
from tdfast._methods.fitted_mean.decomposition import Decomposition as Decomposition, decompose as decompose
from tdfast._methods.kpss.kpss import KPSSTest as KPSSTest, kpss_test as kpss_test
from tdfast._methods.mann_kendall.mann_kendall import MannKendall as MannKendall, mann_kendall as mann_kendall
from tdfast._methods.mean import MeanTest as MeanTest, mean_test as mean_test
from tdfast._methods.regression.pooled import panel_regression as panel_regression
from tdfast._methods.regression.regression import (
    Regression as Regression,
    WaldTest as WaldTest,
    regression as regression,
)
from tdfast._methods.rolling.rolling import RollingVariance as RollingVariance, rolling_lrv as rolling_lrv
from tdfast._methods.segments import Segments as Segments, segments as segments
from tdfast._methods.shared.shared_changes import SharedChanges as SharedChanges, shared_changes as shared_changes
from tdfast._methods.smoothing import SmoothTrend as SmoothTrend, smooth_trend as smooth_trend
from tdfast._methods.spectra.cross_spectrum import CrossSpectrum as CrossSpectrum, cross_spectrum as cross_spectrum
from tdfast._methods.spectra.spectrum import Spectrum as Spectrum, spectrum as spectrum
from tdfast._methods.stream import Stream as Stream
from tdfast._methods.trend import TrendTest as TrendTest, trend_test as trend_test
from tdfast._methods.variance import LongRunVariance as LongRunVariance, lrv as lrv
from tdfast._methods.white_noise.white_noise import (
    WhiteNoiseTest as WhiteNoiseTest,
    white_noise_test as white_noise_test,
)
