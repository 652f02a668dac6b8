"""The mean's workspace, and the changes to its parts that the residuals must follow."""

import math

from kernels_jit.mean.drift import lower_side_bands
from kernels_jit.mean.equations import Regression
from kernels_jit.mean.gaps import GapWork
from kernels_jit.mean.innovations import Innovations, measure_innovations
from kernels_jit.mean.periods import PeriodWork, look_at
from kernels_jit.mean.records import SHORTEST_SEGMENT
from kernels_jit.mean.scan import StepWork
from kernels_jit.mean.seasons import SeasonWork, refit_season
from kernels_jit.mean.seeding import seed_steps
from kernels_jit.mean.smooth import SmoothWork, follow_model, subtract_line, subtract_polynomial
from kernels_jit.mean.transient import subtract_decays
from kernels_jit.noise.band import TERMS
from kernels_jit.noise.bins import BINNING
from kernels_jit.primitives.periodogram import LONGEST
from kernels_jit.primitives.series import centre
from kernels_jit.records import Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, store
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

_SEEDINGS = 3
_DRIFT_PASSES = 4

# `missing` values are redrawn with `sign`. `steps` may be fitted, and have been `proposed`. `unsettled` says
# that the rounds ran out, and `measured` that the innovations are those of the present residuals.
_STATE = layout(
    whole="missing rounds most_seasons", real="sign rounding", flags="steps proposed deferred unsettled measured"
)


class MeanWork(Workspace):
    """For series of up to `length` values, or with `gaps` equal to that if some may be missing.

    The second start works on the series with its gaps `bridged`, and on its running sums.
    """

    state: Record = record(_STATE)
    binning: Record = record(BINNING)
    bridged: Floats = buffer()
    bridged_sums: Floats = buffer()
    smooth: SmoothWork = part(SmoothWork)
    steps: StepWork = part(StepWork)
    regression: Regression = part(Regression)
    innovations: Innovations = part(Innovations)
    seasons: SeasonWork = part(SeasonWork)
    periods: PeriodWork = part(PeriodWork)
    gaps: GapWork = part(GapWork)

    def __init__(self, length: int, gaps: int = 0) -> None:
        super().__init__(
            bridged=length,
            bridged_sums=length,
            smooth=SmoothWork(length),
            steps=StepWork(length),
            regression=Regression(length),
            innovations=Innovations(length),
            seasons=SeasonWork(length),
            periods=PeriodWork(length),
            gaps=GapWork(gaps),
        )


@helper
def update_innovations(residuals: Floats, work: MeanWork) -> None:
    """Measure them, unless they are those of the present residuals already."""
    if not work.state.measured:
        measure_innovations(residuals, work.smooth.band.count, work.smooth.model, work.innovations)
        work.state.measured = True


@helper
def _add_to_curve(residuals: Floats, count: int, sign: float, seasonal: Floats) -> None:
    for t in range(0, count if len(seasonal) else 0, LANES):
        store(seasonal, t, load(seasonal, t) + load(residuals, t) * sign)


@helper
def refit_seasons(residuals: Floats, seasonal: Floats, first: int, may_drift: bool, work: MeanWork) -> float:
    """Refit the seasons from `first` on, add the change to `seasonal` if that has room, and return the gain."""
    count, seasons, gain, waves = work.smooth.band.count, work.seasons, 0.0, False
    _add_to_curve(residuals, count, 1.0, seasonal)
    for i in range(first, seasons.state.count):
        gain += refit_season(residuals, count, seasons.seasons[i], may_drift, seasons)
        waves |= seasons.seasons[i].whole == 0
    _add_to_curve(residuals, count, -1.0, seasonal)
    if waves:  # part of a cycle has a mean, which is not the series' level
        centre(residuals, count)
    return gain


@helper
def follow_drift(residuals: Floats, seasonal: Floats, work: MeanWork) -> None:
    """Move what wanders of the seasons to `seasonal`, if that has room, and keep the periodogram up to date."""
    count, seasons = work.smooth.band.count, work.seasons
    for _ in range(_DRIFT_PASSES if seasons.state.count and count <= LONGEST else 0):
        gain = 0.0
        _add_to_curve(residuals, count, 1.0, seasonal)
        for i in range(seasons.state.count):
            gain += lower_side_bands(residuals, count, seasons.seasons[i], seasons, work.periods)
        _add_to_curve(residuals, count, -1.0, seasonal)
        if gain == 0:
            return
        centre(residuals, count)
        look_at(residuals, count, False, work.periods)


@helper
def _shift_steps(residuals: Floats, count: int, steps: Records, size: int, factor: float) -> float:
    """Subtract `factor` times each step's `change` from its position on, and return what that takes from the mean."""
    level = mean = 0.0
    for j in range(size):
        level += factor * steps[j].change
        left, right = steps[j].position, steps[j + 1].position if j + 1 < size else count
        mean += level * (right - left) / count
        for t in range(left, right, LANES):
            store(residuals, t, load(residuals, t) - head(splat(level), right - t))
    return mean


@helper
def _keep_steps(gapped: Floats, residuals: Floats, steps: StepWork, count: int) -> None:
    """Make the columns that are `kept` the steps."""
    jumps = 0
    for j in range(steps.state.columns):
        column = steps.columns[j]
        if column.kept:
            column.height += column.change
            # A new level starts with a value. The gap is redrawn, so the residuals there need not follow.
            limit = steps.columns[j + 1].position if j + 1 < steps.state.columns else count - SHORTEST_SEGMENT
            while column.position < min(len(gapped), limit) and math.isnan(gapped[column.position]):
                column.position += 1
            if j + 1 < steps.state.columns and column.position > limit - SHORTEST_SEGMENT:
                following = steps.columns[j + 1]
                for t in range(column.position, limit):
                    residuals[t] += column.height
                following.height, following.kept = following.height + column.height, True
            else:
                steps.steps[jumps], jumps = column, jumps + 1
    steps.state.jumps = jumps


@helper
def apply_regression(gapped: Floats, residuals: Floats, work: MeanWork) -> None:
    """Make the changes that `regress` found. `gapped` is the series if it has gaps, and else empty."""
    smooth, steps, transient = work.smooth, work.steps, work.regression.transient
    place, changes = work.regression.outcome.line, work.regression.changes
    line, parabola, changes = (
        changes[place],
        changes[place + 1],
        changes[place - work.regression.outcome.decays : place],
    )
    count = smooth.band.count
    level = smooth.sums[count] / count - _shift_steps(residuals, count, steps.columns, steps.state.columns, 1.0)
    subtract_polynomial(residuals, count, level - subtract_decays(residuals, count, changes, transient), line, parabola)
    smooth.state.parabola += parabola
    _keep_steps(gapped, residuals, steps, count)
    for index in range(0, TERMS, LANES):
        store(smooth.observed, index, load(smooth.observed, index) + load(work.regression.shifts, index))
    follow_model(residuals, smooth)


@helper
def _copy_steps(source: Records, size: int, target: Records) -> int:
    for j in range(size):
        source[j].change = source[j].height
        target[j] = source[j]
    return size


@helper
def remember_best(steps: StepWork) -> None:
    """Keep the steps as they are now."""
    steps.state.best_jumps = _copy_steps(steps.steps, steps.state.jumps, steps.best)


@helper
def return_to_best(residuals: Floats, work: MeanWork) -> None:
    """Replace the steps by those remembered."""
    steps, count = work.steps, work.smooth.band.count
    _copy_steps(steps.steps, steps.state.jumps, steps.columns)
    mean = _shift_steps(residuals, count, steps.columns, steps.state.jumps, -1.0)
    steps.state.jumps = _copy_steps(steps.best, steps.state.best_jumps, steps.steps)
    mean += _shift_steps(residuals, count, steps.steps, steps.state.jumps, 1.0)
    subtract_polynomial(residuals, count, -mean, 0.0, 0.0)


@helper
def adopt_columns(gapped: Floats, residuals: Floats, work: MeanWork) -> None:
    """Make the columns the steps, with each height moved by its `change`."""
    steps, count = work.steps, work.smooth.band.count
    _shift_steps(residuals, count, steps.columns, steps.state.columns, 1.0)
    _keep_steps(gapped, residuals, steps, count)
    centre(residuals, count)


@helper
def seed(gapped: Floats, residuals: Floats, smooth: bool, penalty: float, work: MeanWork) -> bool:
    """Add a long series' plain steps, and take all heights from the values beside them. Returns whether it did."""
    steps, count = work.steps, work.smooth.band.count
    for turn in range(_SEEDINGS):
        if not seed_steps(residuals, count, penalty, turn == 0, work.smooth.sums, steps):
            return turn > 0
        adopt_columns(gapped, residuals, work)
        if smooth:
            subtract_line(residuals, count)
    return True
