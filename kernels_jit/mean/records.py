"""What the search for the mean is asked, and what it reports."""

from kernels_jit.noise.bins import BINS
from kernels_jit.noise.trends import LOW_POWERS
from kernels_jit.records import MAX_TAPS, layout

MAX_SEASONS = 6  # as many as users have asked to name
SHORTEST_LEVEL = 3  # values; anything briefer is a spike

LEVEL, SLOPE, SHOCK, VARIANCE, SPIKE = range(5)
CURVE = SHOCK + 1  # a term of the fit, but never a listed change

# Which parts to fit. The first `given` of `periods` are the user's. `false_alarms` is the chance of a false event of
# each kind in one series, or 0 for the usual penalty. `for_noise` asks for what the models of the noise need, and
# `fill_gaps` for residuals without gaps. A test will `set_aside` the largest spikes, and if it is to `despike` they are
# reported with the seasons. A spectrum will `keep_seasons`, so they do not count as mean. If `only_steps` will
# be read, kinks are not dated, and changes of scale and spikes are not listed.
MEAN_PLAN = layout(
    whole="given",
    real="false_alarms",
    flags="line steps smooth find_periods for_noise fill_gaps set_aside despike keep_seasons only_steps",
    periods=MAX_SEASONS,
)

# A change as it is reported. It is complete at `last`, and a 95% interval for its `position` runs from `earliest` to
# `latest`. `size` is in the row's units, or a ratio of standard deviations.
CHANGE = layout(whole="kind position last earliest latest", real="size stderr")

# The mean has so many `terms` that are events, of which `jumps` are steps and `curves` polynomials.
# So many `changes` of all kinds are listed.
# The fit is `cramped` if one of its lists ran out of room. The mean `moves` if it has events, or a plain line or trend.
# The mean holds that `share` of the series' variance, and the spikes that were set aside would add `aside` to v.
# `trend` is the chosen shape of the smooth part, and `taps` the autoregression of that `order` that went with it,
# with its `innovation` variance.
# `kurtosis` and `clustering` are its innovations' E e^4 and E e_t^2 e_{t+1}^2, over the squared variance.
# `seasonal_share` is the part of the noise that went into the seasons. `echo` is what a correlation at a lag beyond the
# order adds to the autoregression's log v, and `echo_variance` the variance of that.
MEAN_FIT = layout(
    whole="jumps curves terms changes degree trend order cramped moves",
    real="share aside period innovation kurtosis clustering seasonal_share echo echo_variance",
    taps=MAX_TAPS,
    low=LOW_POWERS,
    binned=BINS,
)
