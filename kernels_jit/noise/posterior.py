"""The mean and variance of log v over candidates, each weighted by its evidence."""

import math

from kernels_jit.noise.candidates import SHAPES
from kernels_jit.records import HUGE, TINY, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import exponential, logarithm
from kernels_jit.runtime.simd import LANES, above, load, maximum, minimum, splat, total, where_greater

_NEGLIGIBLE = 30.0  # deviance; each lane is held to it, so that its neighbours do not decide whether it counts
_SATURATION = 6.0  # a series tells nothing of frequencies below its first few cosines, so v is taken there

# Weighted sums, with weight 1 at the deviance `least` and log v taken from `origin`. `persistent` sums the models that
# leave fewer than `cosines` to inform on v, if their log v is above what is `ordinary`. The next candidates' v is their
# level times `gains`, and their leverage is `leverages` more. The `tempered` sums take the root of each weight, and
# `upper` the squares of what lies above.
POSTERIOR = layout(
    real="least origin ordinary cosines weight first second persistent tempered upper",
    gains=SHAPES,
    leverages=SHAPES,
)


@helper
def add_candidates(found: Record, shapes: int, orders: int, least: float, offset: float, posterior: Record) -> None:
    """Add fitted `CANDIDATES`, whose deviances are `least` or more, and lack an `offset`."""
    if least + offset < posterior.least:
        fading, posterior.least = math.exp((least + offset - posterior.least) / 2), least + offset
        posterior.weight, posterior.first = posterior.weight * fading, posterior.first * fading
        posterior.second, posterior.persistent = posterior.second * fading, posterior.persistent * fading
        posterior.tempered, posterior.upper = posterior.tempered * fading**0.5, posterior.upper * fading**0.5
    weights = first = second = persistent = tempered = upper = splat(0.0)
    for order in range(orders + 1):
        for shape in range(0, shapes, LANES):
            place = order * SHAPES + shape
            advantage = (posterior.least - offset) - load(found.deviance, place)
            if above(advantage, -_NEGLIGIBLE, LANES):
                root = where_greater(advantage, -_NEGLIGIBLE, exponential(minimum(advantage, 0.0) * 0.25), 0.0)
                weight = root * root
                leverage = load(found.leverage, place) + load(posterior.leverages, shape)
                level = (
                    load(found.level, place) * load(posterior.gains, shape) / (leverage * leverage * _SATURATION + 1.0)
                )
                deviation = logarithm(minimum(maximum(TINY, level), HUGE)) - posterior.origin
                weights, first = weights + weight, first + weight * deviation
                rise = maximum(0.0, minimum(deviation, 2.0))
                tempered, upper = tempered + root, upper + root * rise * rise
                second += weight * (deviation * deviation + minimum(1.0, leverage) * 2.0)
                raised = maximum(0.0, minimum(1.0, deviation + (posterior.origin - posterior.ordinary)))
                persistent += weight * raised * maximum(0.0, minimum(1.0, leverage * posterior.cosines - 0.5))
    posterior.weight += total(weights)
    posterior.tempered += total(tempered)
    posterior.upper += total(upper)
    posterior.first += total(first)
    posterior.second += total(second)
    posterior.persistent += total(persistent)
