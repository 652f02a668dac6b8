"""A spectrum with a bandwidth, or a sequence, for each frequency: one estimate for all those that share a choice."""

import numpy as np

from kernels_jit.estimate.dependent import DependentWork, write_exact_errors
from kernels_jit.estimate.differences import lay_out, take_differences, take_products
from kernels_jit.estimate.weighing import SUMS, WeighWork, weigh
from kernels_jit.estimate.whitening import recolour_first_order
from kernels_jit.primitives.filters import lag_for
from kernels_jit.primitives.pairwise import PairWork
from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import GRID_ROWS
from kernels_jit.records import OK, Floats, Integers, Record, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

_NONE = 1 << 62


class PointwiseWork(Workspace):
    """The `estimates` and `errors` are those at the frequencies that one choice serves, which have these `places`."""

    sums: Record = record(SUMS)
    differences: Floats = buffer()
    extremes: Integers = buffer(np.int64)
    products: Floats = buffer()
    places: Integers = buffer(np.int64)
    estimates: Floats = buffer()
    errors: Floats = buffer()
    pairs: PairWork = part(PairWork)
    weighing: WeighWork = part(WeighWork)
    dependent: DependentWork = part(DependentWork)

    def __init__(self, length: int, gapped: int, lags: int, frequencies: int, dependence: int) -> None:
        super().__init__(
            **dict.fromkeys(("places", "estimates", "errors"), frequencies),
            differences=length,
            extremes=length,
            products=lags,
            pairs=PairWork(gapped, lags),
            weighing=WeighWork(lags, frequencies),
            dependent=DependentWork(0, max(dependence, 0)),
        )


@helper
def _select(choice: int, choices: Integers, grid: Floats, places: Integers, served: Floats) -> tuple[int, int]:
    """Write the grid of the frequencies that a choice serves. Returns their number, and the next larger choice."""
    size = 0
    following = _NONE
    for f in range(len(choices)):
        places[size] = f
        size += choices[f] == choice
        following = min(following, choices[f] if choices[f] > choice else _NONE)
    for row in range(GRID_ROWS):
        for f in range(size):
            served[row, f] = grid[row, places[f]]
    served[GRID_ROWS, 0] = size
    return size, following


@loop
def pointwise_rows(
    values: Floats,
    series: Records,
    filters: Records,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    choices: Integers,
    bandwidth: int,
    served: Floats,
    work: PointwiseWork,
    statuses: Integers,
    estimates: Floats,
    errors: Floats,
) -> None:
    """The `choices` are bandwidths, or sequences if one `bandwidth` is given. `served` is room for a grid.

    The rows are recoloured if there are `filters`. A sign counts only at the frequencies that a choice serves.
    """
    plan = plans[0]
    sums = work.sums
    for row in range(len(series)):
        one = series[row]
        statuses[row] = OK
        choice = _select(-1, choices[row], grid, work.places, served)[1]
        while choice < _NONE:
            size, following = _select(choice, choices[row], grid, work.places, served)
            width = bandwidth if bandwidth else choice
            sequence = choice if bandwidth else 0
            lag = lag_for(plan.ratio, width)
            lay_out(plan, one, width, lag, sums)
            if usable(sums.status):
                take_differences(plan, values[row], one, sequence, lag, work.extremes, work.differences)
                take_products(work.differences, one, sums, work.pairs, work.products)
            found = work.estimates[:size]
            spread = work.errors[:size]
            status = weigh(plan, pieces, served, work.products, sums, one, work.weighing, found, spread)
            if usable(status) and plan.dependence >= 0:
                write_exact_errors(plan, served, work.products, sums, one.scale, sequence, work.dependent, spread)
            if usable(status) and len(filters):
                recolour_first_order(
                    plan, pieces, served, filters[row], width, sums.count, work.weighing, found, spread
                )
            statuses[row] = max(statuses[row], status) if usable(statuses[row]) else statuses[row]
            for f in range(size):
                estimates[row, work.places[f]] = found[f]
                errors[row, work.places[f]] = spread[f]
            choice = following
