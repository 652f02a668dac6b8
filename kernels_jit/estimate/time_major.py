"""The paper's estimator straight from time-major input. The next tile of series arrives from memory during the sums."""

from kernels_jit.estimate.fused import EstimateWork, sum_products
from kernels_jit.estimate.weighing import weigh
from kernels_jit.primitives.gather import gather
from kernels_jit.primitives.loading import load_series
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import prefetch

_LINE = 8  # series that share a cache line
TILE = 2 * _LINE
LONGEST_TILED = 2048  # two tiles of longer series would not stay in the second-level cache
_BURSTS = 3  # for each series: more lines at once would wait for one another


@helper
def _fetch(columns: Floats, first: int, burst: int) -> None:
    """Ask for one burst's share of the times of a tile."""
    length, stride = columns.shape
    size = length // (_BURSTS * TILE) + 1
    for t in range(burst * size, min((burst + 1) * size, length)):
        for last in range(first + _LINE - 1, first + TILE, _LINE):
            prefetch(int(columns.ctypes.data) + 8 * (t * stride + last))


@loop
def estimate_columns(
    columns: Floats,
    first: int,
    tile: Floats,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    bandwidths: Integers,
    work: EstimateWork,
    counts: Integers,
    means: Floats,
    statuses: Integers,
    estimates: Floats,
    errors: Floats,
) -> None:
    """As `estimate_raw_rows`, for the columns from the `first` on. The `tile` is room for TILE of them as rows."""
    plan = plans[0]
    series = work.series
    for row in range(len(statuses)):
        place = row % TILE
        following = first + row - place + TILE
        if place == 0:
            gather(columns, first + row, row == 0, tile[: min(len(statuses) - row, TILE)])
        _fetch(columns, following, _BURSTS * place)
        load_series(tile[place], plan.gaps, plan.least_length, work.differences, series)
        counts[row] = series.nobs
        means[row] = series.mean
        _fetch(columns, following, _BURSTS * place + 1)
        sum_products(plan, work.differences, series, bandwidths[row], 0, work)
        _fetch(columns, following, _BURSTS * place + 2)
        statuses[row] = weigh(
            plan, pieces, grid, work.products, work.sums, series, work.weighing, estimates[row], errors[row]
        )
