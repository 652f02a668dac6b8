"""What the test of a line needs besides its partial sums."""

import math

from kernels_jit.mean.records import LEVEL
from kernels_jit.primitives.series import seal
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Records
from kernels_jit.runtime.compiler import helper, loop


@helper
def _segment(values: Floats, seasonal: Floats, start: int, stop: int) -> tuple[float, float, float, float]:
    """The mean time and value of what is present, the times' centred squares, and their products with the values."""
    present = times = level = squares = products = 0.0
    for t in range(start, stop):
        value, time = values[t] - (seasonal[t] if len(seasonal) else 0.0), t - (start + stop) / 2
        if not math.isnan(value):
            present, times, level = present + 1, times + time, level + value
            squares, products = squares + time * time, products + time * value
    times, level = times / max(present, 1.0), level / max(present, 1.0)
    return times + (start + stop) / 2, level, squares - present * times * times, products - present * times * level


@loop
def level_rows(
    values: Floats, seasonal: Floats, series: Records, fits: Records, changes: Records, out: Floats, spreads: Floats
) -> None:
    """Fit one slope and a level between each two steps by least squares, and write each row less those levels.

    `spreads` gets the squares of the times around their segment's mean, which set the slope's variance.
    """
    for row in range(len(series)):
        count, listed, slope, spread = series[row].length, fits[row].changes, 0.0, 0.0
        if usable(series[row].status):
            for turn in range(2):
                start = 0
                for j in range(listed + 1):
                    if j < listed and changes[row, j].kind != LEVEL:
                        continue
                    stop = changes[row, j].position if j < listed else count
                    time, level, squares, products = _segment(values[row], seasonal[row], start, stop)
                    if turn == 0:
                        slope, spread = slope + products, spread + squares
                    if turn:
                        for t in range(start, stop):
                            out[row, t] = values[row, t] - level + slope / spread * (time - count / 2)
                    start = stop
        seal(out[row], count)
        spreads[row] = spread


@loop
def score_rows(residuals: Floats, series: Records, sums: Records, out: Floats) -> None:
    """Write the residuals times the standardised times: the scores whose long-run variance a classical test takes."""
    for row in range(len(series)):
        count, centre = series[row].length if usable(series[row].status) else 0, sums[row].centre
        unit = math.sqrt(series[row].nobs / sums[row].spread)
        for t in range(count):
            out[row, t] = residuals[row, t] * (t - centre) * unit
        seal(out[row], count)
