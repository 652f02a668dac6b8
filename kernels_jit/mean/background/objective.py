"""The one objective of the search, after the background has been fitted to what the events and the seasons leave:

sum_t {log s_t^2 + rho(e_t^2)} + the trend's cost + the penalties of seasons, events, spikes, scales and lags.
"""

from kernels_jit.mean.background.outliers import fit_outliers
from kernels_jit.mean.background.scales import fit_scales
from kernels_jit.mean.background.smooth import (
    SmoothWork,
    cost_of_trend,
    fit_shape_and_filter,
    lag_penalty,
    redraw_trend,
)
from kernels_jit.mean.model.cuts import Cuts
from kernels_jit.mean.model.filtering import recolour, take_innovations
from kernels_jit.mean.model.penalties import penalty_of_events, penalty_of_smooth, standardise
from kernels_jit.mean.model.state import LEAD, Model, is_uneven, regime_end
from kernels_jit.primitives.series import rescale
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper, separate


@helper
def _even_noise(model: Model, out: Floats) -> None:
    """Write, from place LEAD on, the noise as it would be with one scale, and without gaps or innovation outliers."""
    state = model.state
    take_innovations(model)
    mass = 0.0
    for j in range(state.regimes):
        mass += model.regimes[j].precision * (regime_end(j, model) - model.regimes[j].position)
    standardise(state.count / (state.count - state.missing) * state.count / mass, model, out[LEAD:])
    recolour(out, model)


@separate()
def fit_background(season_penalty: float, model: Model, smooth: SmoothWork, cuts: Cuts) -> None:
    """Refit the filter, the trend's shape, the scales and the outliers, and write the objective."""
    state = model.state
    shape = state.shape
    uneven = state.regimes > 0 and is_uneven(model)
    state.raw = not uneven and state.spikes == 0
    if uneven:
        _even_noise(model, model.curve)
    mean = fit_shape_and_filter(model.curve if uneven else model.led_residuals, model, smooth)
    if state.events:  # the regression's level went with the last filter
        rescale(model.residuals, state.count, mean, 1.0)
        model.lines[0].level += mean
    if state.shape != shape or state.lines > 1:
        redraw_trend(uneven and state.lines == 1, model, smooth)
    take_innovations(model)
    objective = fit_scales(model, cuts) + fit_outliers(model)
    objective += cost_of_trend(model) + penalty_of_smooth(model) + penalty_of_events(model) + season_penalty
    state.objective = objective + model.noise.order * lag_penalty(model)
