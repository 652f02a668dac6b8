"""A pilot and the plain estimator in one pass a series, so that each is read from memory once."""

from kernels_jit.bandwidth.pilots import PilotWork, choose_by_pilot
from kernels_jit.estimate.fused import EstimateWork, load_raw, sum_products
from kernels_jit.estimate.weighing import weigh
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Integers, Record, Records, Singles, layout
from kernels_jit.runtime.compiler import loop
from kernels_jit.runtime.workspace import Workspace, part, record


class PilotedWork(Workspace):
    """For series of up to `length` values. The estimate has `room` for `lags`."""

    room: Record = record(layout(whole="lags"))
    pilot: PilotWork = part(PilotWork)
    estimate: EstimateWork = part(EstimateWork)

    def __init__(self, length: int, pilot_lags: int, lags: int, frequencies: int) -> None:
        pilot, estimate = PilotWork(length, pilot_lags, frequencies), EstimateWork(length, lags, frequencies)
        super().__init__(pilot=pilot, estimate=estimate)
        self.room["lags"] = lags


@loop
def piloted_raw_rows(
    raw: Floats,
    singles: Singles,
    bounds: Integers,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    bandwidths: Integers,
    work: PilotedWork,
    counts: Integers,
    means: Floats,
    statuses: Integers,
    estimates: Floats,
    errors: Floats,
) -> int:
    """As `estimate_raw_rows`, but writes the bandwidths too. Returns how many rows are done.

    It stops at a row whose bandwidth, which it has written, needs more room.
    """
    plan, own = plans[0], work.estimate
    one = own.series
    for row in range(len(statuses)):
        ahead = load_raw(raw, singles, bounds[row:], plan, own, one)
        counts[row] = one.nobs
        means[row] = one.mean
        if usable(one.status):
            choose_by_pilot(plan, own.differences, one, grid, work.pilot, bandwidths[row : row + 1])
        if min(bandwidths[row], one.length) > work.room.lags:
            return row
        sum_products(plan, own.differences, one, bandwidths[row], ahead, own)
        statuses[row] = weigh(
            plan, pieces, grid, own.products, own.sums, one, own.weighing, estimates[row], errors[row]
        )
    return len(statuses)
