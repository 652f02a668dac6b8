"""How sure the date and the size of each step are."""

import math

from kernels_jit.primitives.series import fill
from kernels_jit.records import CONSTANT, MAX_TAPS, Floats, Record, Records
from kernels_jit.runtime.compiler import helper, loop

POSITION, EARLIEST, LATEST, SIZE, STDERR = range(5)
COLUMNS = 5

# A date is in the interval if its deviance is within this of the best. The limit law gives 7.35 for 95%; the rest
# allows for the fitted height, trend and noise.
_DEVIANCE = 8.0
_HOPELESS = 3 * _DEVIANCE


@helper
def _innovation(residuals: Floats, count: int, time: int, fit: Record) -> float:
    value = 0.0
    for j in range(min(fit.order, time) + 1 if time < count else 0):
        value += fit.taps[j] * residuals[time - j]
    return value


@helper
def _furthest_date(
    values: Floats, residuals: Floats, count: int, step: Record, limit: int, fit: Record, moved: Floats
) -> int:
    """Slide a step towards `limit`, and return the last position that fits nearly as well as its own.

    `moved` is a ring that holds what the sliding has added to the innovations.
    """
    way = 1 if limit > step.position else -1
    height, deviance, furthest = way * step.height, 0.0, step.position
    fill(moved, MAX_TAPS, 0.0)
    for position in range(step.position + way, limit, way):
        t = position - (way > 0)  # the value that changes sides
        moved[(t + fit.order if way > 0 else t) % MAX_TAPS] = 0.0
        for j in range(0 if math.isnan(values[t]) else min(fit.order + 1, count - t)):
            before, change = _innovation(residuals, count, t + j, fit) + moved[(t + j) % MAX_TAPS], height * fit.taps[j]
            deviance += change * (2 * before + change) / fit.innovation
            moved[(t + j) % MAX_TAPS] += change
        if deviance > _HOPELESS:
            break
        furthest = position if deviance < _DEVIANCE else furthest
    return int(furthest)


@loop
def date_rows(
    values: Floats, residuals: Floats, cleaned: Records, fits: Records, steps: Records, moved: Floats, out: Floats
) -> None:
    """Write a row of `out` for each step of each series in turn. `moved` must hold MAX_TAPS values."""
    line = 0
    for row in range(len(cleaned)):
        fit, count, scale = fits[row], cleaned[row].length, cleaned[row].scale
        for j in range(fit.jumps):
            step, found, line = steps[row, j], out[line], line + 1
            found[POSITION] = found[EARLIEST] = found[LATEST] = step.position
            found[SIZE], found[STDERR] = step.height * scale, 0.0
            if cleaned[row].status != CONSTANT:
                left = steps[row, j - 1].position if j else 0
                right = steps[row, j + 1].position if j + 1 < fit.jumps else count
                found[EARLIEST] = _furthest_date(values[row], residuals[row], count, step, left, fit, moved)
                found[LATEST] = _furthest_date(values[row], residuals[row], count, step, right, fit, moved)
                found[STDERR] = math.sqrt(fit.innovation / step.precision) * scale
                while found[POSITION] < right - 1 and math.isnan(values[row, int(found[POSITION])]):
                    found[POSITION] += 1  # the search's last move may have ended in a gap
                found[LATEST] = max(found[LATEST], found[POSITION])
