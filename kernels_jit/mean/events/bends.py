"""A kink as the rival of the whole trend, which draws it so well that its own score is faint. This only reads the fit.

With w = pi k / n, a kink at the time T has the cosines {(-1)^k - cos(w T)} / k^2, and a line is a kink at 0. The two
are fitted to the trend's cosines, with the noise's colour divided out, for each T of a grid.
"""

from kernels_jit.mean.background.smooth import cost_of_trend
from kernels_jit.mean.events.jumps import propose_inside
from kernels_jit.mean.events.trend import LEAST_SHARE
from kernels_jit.mean.model.cuts import earliest_best
from kernels_jit.mean.model.state import Model
from kernels_jit.mean.records import SLOPE
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, lane_numbers, maximum, splat, where_greater

_TIMES = 48
_LENIENCY = 5.0  # deviance, as the time is rough and the other events' sizes are held


@helper
def propose_bend(penalty: float, model: Model) -> None:
    """Where one would draw the trend at about the cost of its cosines, or less."""
    state = model.state
    best = places = splat(0.0)
    explained = 0.0  # by the trend, beyond the line
    for first in range(0, _TIMES, LANES):
        shares = (lane_numbers() + (first + 0.5)) * (1 / _TIMES)
        turn = now = sin_pi(shares + 0.5)
        before = splat(1.0)
        scores = squares = overlaps = splat(0.0)
        line_score = line_square = explained = 0.0
        for index in range(model.band.terms):
            if state.share[index] <= LEAST_SHARE:
                break
            weight = state.response[index] / model.noise.innovation
            observed = state.trend[index] / state.share[index]
            sign = 1.0 if index % 2 else -1.0
            kink = (sign - now) * (1 / (index + 1) ** 2)
            line = (sign - 1) / (index + 1) ** 2
            scores += kink * (weight * observed)
            squares += kink * kink * weight
            overlaps += kink * (weight * line)
            line_score += line * weight * observed
            line_square += line * line * weight
            explained += weight * (observed**2 - (observed - state.trend[index]) ** 2)
            now, before = now * turn * 2.0 - before, now
        explained -= line_score**2 / line_square
        scores -= overlaps * (line_score / line_square)
        gains = scores * scores / (squares - overlaps * overlaps * (1 / line_square))
        places = where_greater(gains, best, shares * state.count, places)
        best = maximum(best, gains)
    gain, time = earliest_best(best, places)
    if gain - penalty + _LENIENCY > max(explained - cost_of_trend(model), 0.0):
        propose_inside(SLOPE, time, state.count / 4, False, model)
