"""What the search for the mean is asked, and what it reports."""

from kernels_jit.noise.bins import BINS
from kernels_jit.noise.trends import LOW_POWERS
from kernels_jit.records import MAX_TAPS, layout

MAX_SEASONS = 6
SHORTEST_SEGMENT = 3  # anything briefer is an outlier, which belongs to the noise

# Which parts to fit. The first `given` of `periods` are the user's. `for_noise` asks for the binned spectrum.
# `false_alarms` is the chance of a false step in one series, or 0 for the usual penalty.
MEAN_PLAN = layout(whole="given", real="false_alarms", flags="steps smooth find_periods for_noise", periods=MAX_SEASONS)

# A step while it is fitted. `precision` is that of its height, in units of the innovations. `score` is the residuals'
# inner product with it, and `change` what the height has just moved by.
STEP = layout(whole="position", real="height precision score change", flags="proposed kept")

# `trend` is the chosen shape of the smooth part, and `taps` the autoregression of that `order` that went with it,
# with its `innovation` variance.
# `kurtosis` and `clustering` are its innovations' E e^4 and E e_t^2 e_{t+1}^2, over the squared variance.
# `seasonal_share` is the part of the noise that went into the seasons. `echo` is what a correlation at a lag beyond the
# order adds to the autoregression's log v, and `echo_variance` the variance of that.
MEAN_FIT = layout(
    whole="jumps degree trend order",
    real="period innovation kurtosis clustering seasonal_share echo echo_variance",
    taps=MAX_TAPS,
    low=LOW_POWERS,
    binned=BINS,
)
