"""Many models of a spectrum at once, one in each lane.

A candidate is a fixed shape g times an autoregression. Its Whittle likelihood is that of the autoregression on the
powers divided by g, so Schur's recursion fits all of them side by side, at every order.
"""

from kernels_jit.noise.autoregression import LARGEST_SQUARE
from kernels_jit.records import HUGE, MAX_TAPS, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import logarithm, rough_logarithm
from kernels_jit.runtime.simd import LANES, above, head, largest, load, maximum, minimum, splat, store, trailing_zeros

SHAPES = 48

# Given for each shape: the lagged `products` of the powers over g, the sum of log g, and its prior as a `penalty`.
# Written for each order and shape: the `deviance`, the autoregression's 2 pi f at zero, and the `leverage`, which is
# half the variance of the logarithm of that `level`, or one over the number of cosines that inform on it.
CANDIDATES = layout(
    products=(MAX_TAPS, SHAPES),
    log_shape=SHAPES,
    penalty=SHAPES,
    deviance=(MAX_TAPS, SHAPES),
    level=(MAX_TAPS, SHAPES),
    leverage=(MAX_TAPS, SHAPES),
    forward=(MAX_TAPS, LANES),
    backward=(MAX_TAPS, LANES),
)


@helper
def fit_candidates(
    found: Record, shapes: int, orders: int, count: int, clustering: float, order_penalty: float
) -> None:
    """Fit the first `shapes` at each order up to `orders`.

    A coefficient costs Laplace's factor for a flat prior on log v: the less it pins v down, the less it costs. Where
    the variance changes over time the values count for less, by the factor `clustering`.
    """
    forward, backward = found.forward, found.backward
    for shape in range(0, shapes, LANES):
        for k in range(orders):
            store(forward, k * LANES, load(found.products, (k + 1) * SHAPES + shape))
            store(backward, k * LANES, load(found.products, k * SHAPES + shape))
        energy = maximum(1e-200, load(found.products, shape))
        level, inverse_levels, laplace, inverse = energy * (1 / count), splat(0.0), splat(1.0), 1.0 / energy
        fixed = load(found.log_shape, shape) * (1 / clustering) + load(found.penalty, shape)
        fixed += 1e200 - head(splat(1e200), shapes - shape)  # the last vector may have more lanes than there are shapes
        for order in range(orders + 1):
            if order > 0:
                reflection = load(forward, 0) * inverse
                reflection *= maximum(0.0, minimum(1.0, (LARGEST_SQUARE - reflection * reflection) * 1e16))
                for k in range(0, (orders - order) * LANES, LANES):
                    near, far = load(backward, k), load(backward, k + LANES)
                    store(backward, k, near - load(forward, k) * reflection)
                    store(forward, k, load(forward, k + LANES) - far * reflection)
                rise, fall = 1.0 + reflection, 1.0 - reflection
                stretch = 1.0 / (rise * fall)
                energy, inverse, growth = energy * rise * fall, inverse * stretch, rise * rise * stretch
                level, inverse_levels = level * growth, (inverse_levels + 1.0) * growth
                laplace = minimum(laplace * (fall * fall * stretch * (count / (4 * clustering)) + 1.0), 1e280)
            deviance = (
                logarithm(energy) * (count / clustering) + rough_logarithm(laplace) + fixed + order * order_penalty
            )
            store(found.deviance, order * SHAPES + shape, deviance)
            store(found.level, order * SHAPES + shape, level)
            store(found.leverage, order * SHAPES + shape, (inverse_levels * 2.0 + 1.0) * (clustering / count))


@helper
def best_candidate(found: Record, shapes: int, orders: int) -> tuple[int, int, float]:
    """The shape and order with the least deviance, and that deviance."""
    least = splat(HUGE)
    for order in range(orders + 1):
        for shape in range(0, shapes, LANES):
            least = minimum(least, load(found.deviance, order * SHAPES + shape))
    best = -largest(0.0 - least)
    for order in range(orders + 1):
        for shape in range(0, shapes, LANES):
            lanes = above(best - load(found.deviance, order * SHAPES + shape), -1e-9, LANES)
            if lanes:
                return shape + trailing_zeros(lanes), order, best
    return 0, 0, best


@helper
def products_of(found: Record, shape: int, orders: int, out: Floats) -> None:
    """Write one candidate's lagged products."""
    for k in range(orders + 1):
        out[k] = found.products[k, shape]
