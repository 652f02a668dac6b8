"""Finding a period: the line that stands highest above its neighbours in the periodogram, then its harmonics."""

import math

from kernels_jit.mean.model.state import Model
from kernels_jit.mean.seasonal.powers import (
    COMB_CYCLES,
    GROUP,
    LONGEST_COMB,
    PeriodWork,
    background_at,
    level_at,
    ordinate_at,
    strength_at,
)
from kernels_jit.mean.seasonal.seasons import MAX_HARMONICS, project_wave
from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.periodogram import LEAST_ORDINATES, colour, view_at
from kernels_jit.primitives.series import seal, sum_of
from kernels_jit.records import TINY, Floats, Record
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import (
    LANES,
    above,
    bit_count,
    head,
    lane_numbers,
    largest,
    load,
    maximum,
    splat,
    store,
    total,
)

LEAST_LENGTH = 40  # a shorter periodogram has too few ordinates for a background
LEAST_CYCLES = 3.7  # four, less the error of a period; fewer could be a trend
TREND_CYCLES = 6.0  # power below this is no evidence of a season, as a trend has it too
_WORTH_FITTING = 3.5  # times its background: a harmonic that is this strong repays its two coefficients
_MOST_DIVISOR = 24  # the strongest line may be up to this harmonic
_PLATEAU = 40  # cycles, above which a moving mean adds little to the periodogram
_COMB_SCORE = 3.7  # standard errors: noise reaches that at one of its lags in under 1% of series
_FEW_CYCLES = 4.5  # so few need not be evenly spaced to make a line
_SHORT_PERIOD = 32  # up to this a period is likely to be whole: hours, days and months
_FEW_HARMONICS = 6  # with more, means by phase are cheaper
_SKIRTS = 2.5  # cycles, within which a line is another's
_INDEPENDENT = 0.75  # the share of a background's ordinates that count, after clipping
_OVER_FLOOR = 7  # times the quietest group nearby, below which a peak cannot be significant
_SIDE = 8  # ordinates on each side of a line, above whose median it must stand nearly as high as above its background
_NEARLY = 0.8
_OVER_SLOWER = 5  # times the mean of all slower ordinates, for a line that has no full side there
_RIVAL_SHARE = 0.3  # of a line: a neighbour that has more, and is itself significant, makes it a hump
_SIGNIFICANT = 6
_LEAN = 0.8  # from the ratio of two ordinates to the line's place between them
_TAPER_SQUARES = 7  # one over the mean u^2 under the taper (1 - u^2)^2
_MOST_TURN = 1.5  # radians of phase in one of Newton's steps
_LAST_TURN = 0.2
_DIVISOR_PENALTY = 1.5  # times log j, as most strongest lines are the first harmonic
_HARMONIC_SHOWS = 5  # times its background
_DECISIVE = 6.0  # evidence, beyond which one harmonic adds none
_WIDEST_PLATEAU = 0.1  # cycles a value
_MOST_LOSS = 1.5  # of evidence from one harmonic, so that a gap in the comb does not end it
_MOST_GAIN = 12.0
_GIVEN_UP = 8  # evidence lost since the best harmonic
_STEP_HARMONICS = 12
_LEAST_LATE = 0.6  # the range of the last eight harmonics' h^2 power over the first four's, which for steps is 2
_MOST_LATE = 6
_COMB_CORRELATION = 0.4
_RIM = 0.6  # cycles for each cosine that the mean took, which is half a cycle, and a margin
_STRAY = 6.6  # radians at a strength of 1: about three standard errors of the phase at an end
_UNSEEN_STRAY = 0.01


@helper
def _is_fitted(frequency: float, span: int, model: Model) -> bool:
    """Whether a line is within the skirts of a season that is fitted already."""
    for i in range(model.state.seasons):
        season = model.seasons[i]
        h = int(frequency / season.frequency + 0.5)
        covered = season.whole > 0 or (h <= season.highest and season.harmonics >> h & 1 == 1)
        if covered and h > 0 and abs(frequency - h * season.frequency) * span < _SKIRTS:
            return True
    return False


@helper
def _median(values: Floats, start: int, stop: int) -> float:
    """The lower median of a few values, or 0 of none."""
    for i in range(start, stop):
        below = 0
        for j in range(start, stop, LANES):
            below += bit_count(above(0.0 - load(values, j), -values[i], stop - j))
        if below == (stop - start - 1) // 2:
            return float(values[i])
    return 0.0


@helper
def _strongest_line(view: Record, first: int, stop: int, odds: float, model: Model, work: PeriodWork) -> float:
    """Its frequency, or 0 if none is significant."""
    power = work.periodogram.power[view.start :]
    freedom = _INDEPENDENT * LEAST_ORDINATES * min(view.span * view.spacing, 1.0)
    best = least = freedom * math.expm1((math.log(view.size) + odds) / freedom)
    found = 0.0
    previous = math.inf
    own = sum_of(power, GROUP)
    for group in range(0, stop, GROUP):
        peaks = sums = splat(0.0)
        for j in range(group, group + GROUP, LANES):
            vector = load(power, j)
            peaks = maximum(peaks, vector if group else vector - head(vector, first - j))
            sums += load(power, j + GROUP)
        following = total(sums) if group + GROUP < view.size else own
        peak = largest(peaks)
        floor = min(previous, own, following)
        previous = own
        own = following
        # Only a comb of lines can lift all three groups, and it puts several lines in each.
        if peak * GROUP < _OVER_FLOOR * floor and (group > 0 or peak * GROUP < 3 * floor):
            continue
        background = background_at(view, group, work)
        if peak > best * background:
            for j in range(max(group, first), min(group + GROUP, stop)):
                left = power[j - 1]
                middle = power[j]
                right = power[j + 1]
                if middle <= max(best * background, left, right):
                    continue
                sides = max(
                    _median(power, max(j - _SIDE, 1), j - 1 - (j > _SIDE)),
                    _median(power, j + 3, min(j + _SIDE + 1, view.size)),
                )
                if middle < _NEARLY * least * sides or (
                    j <= _SIDE and middle * (j - 1) < _OVER_SLOWER * sum_of(power, j - 1)
                ):
                    continue  # the edge of a trend, or the top of a slope
                rival = max(power[j - 3], power[j - 2], power[j + 2], power[j + 3]) if j < GROUP else 0.0
                if rival > max(_RIVAL_SHARE * middle, _SIGNIFICANT * background):
                    continue  # one of several peaks on a hump
                lean = math.sqrt(max(left, right) / middle)
                frequency = (j + 0.5 + math.copysign(lean / (1 + lean), right - left) * _LEAN) * view.spacing
                if not _is_fitted(frequency, view.span, model):
                    best = middle / background
                    found = frequency
    return float(found)


@helper
def _refine(
    residuals: Floats, count: int, frequency: float, span: int, sums: Floats, work: PeriodWork
) -> tuple[float, float]:
    """Newton's steps on the tapered series, over ever longer spans. Returns the frequency and how unsteady it is."""
    unsteady = 0.0
    done = False
    while not done:
        span = count if 2 * span > count else span
        for t in range(0, span, LANES):
            u = (lane_numbers() + (t - (span - 1) / 2)) * (2 / span)
            store(work.tapered, t, load(residuals, t) * (1.0 - u * u) * (1.0 - u * u))
        seal(work.tapered, span)
        for _ in range(4):
            project_wave(work.tapered, span, frequency, sums)
            a = sums[0]
            b = sums[1]
            c = sums[2]
            d = sums[3]
            scale = _TAPER_SQUARES / max(a * a + b * b, TINY)
            turn = min(max((b * c - a * d) * scale, -_MOST_TURN), _MOST_TURN)
            unsteady = abs(a * c + b * d) * scale
            frequency += turn / (math.pi * span)
            if abs(turn) < _LAST_TURN:
                break
        done = span == count
        span = 4 * span
    return frequency, unsteady


@helper
def _fundamental(frequency: float, count: int, model: Model, work: PeriodWork) -> int:
    """Which harmonic a line is: the one under which the most other harmonics show, and the fewest are absent."""
    best = 0.0
    divisor = 1
    for j in range(1, min(int(frequency * count / LEAST_CYCLES), _MOST_DIVISOR) + 1):
        evidence = -_DIVISOR_PENALTY * math.log(j)
        first = frequency / j
        for h in range(1, min(int(0.5001 / first), 3 * j + 4) + 1):
            most = _DECISIVE if h == j or h * first * count > TREND_CYCLES else 0.0
            if not _is_fitted(h * first, count, model):  # one that has been removed is not absent
                evidence += min(max(strength_at(h * first, work)[0] - _HARMONIC_SHOWS, -1.0), most)
            if h >= j and evidence > best:
                best = evidence
                divisor = j
            if evidence < -_DECISIVE:
                break
    return divisor


@helper
def add_season(period: float, whole: float, line: float, count: int, model: Model, work: PeriodWork) -> None:
    """Choose how to fit a period whose strongest line is harmonic `line`. A `whole` period above 0 may stand in."""
    season = model.seasons[model.state.seasons]
    model.state.seasons += 1
    evidence = 0.0
    best = -math.inf
    harmonics = 0
    highest = min(int(line), MAX_HARMONICS)
    plateau = min(_PLATEAU / count, _WIDEST_PLATEAU)
    lifted = plateau if period * TREND_CYCLES <= count else 0.0
    level = level_at(1.5 * plateau, work)
    for h in range(1, min(int((0.5 - 0.75 / count) * period), MAX_HARMONICS) + 1):
        strength = strength_at(h / period, work)[0]
        if h / period < lifted:  # steps or a trend may be lifting the background, and a needless harmonic costs little
            strength *= max(level_at(h / period, work) / level, 1.0)
        evidence += min(max(strength - _WORTH_FITTING - 1, -_MOST_LOSS), _MOST_GAIN)
        harmonics |= (strength > _WORTH_FITTING or h == 1 or h == line) << h
        if evidence > best and h >= line:
            best = evidence
            highest = h
        if evidence < best - _GIVEN_UP:
            break
    by_phase = whole > 0 and (
        highest > _FEW_HARMONICS or whole < 4 * highest + 1 or whole * whole <= min(2 * count, _SHORT_PERIOD**2)
    )
    season.period = period
    season.whole = int(whole) * by_phase
    season.frequency = 1 / (whole if by_phase else period)
    season.harmonics = harmonics
    season.highest = highest
    season.power = 0.0
    season.drifts = False
    season.noise = level_at(min(line / period, 0.5), work)


@helper
def may_be_steps(period: float, count: int, work: PeriodWork) -> bool:
    """Whether a season is evenly spaced steps, few enough to be the shorter description.

    The power of their harmonics falls as 1 / h^2, where that of a smooth season falls faster.
    """
    if period < _SHORT_PERIOD or count / period * math.log(count) > period:
        return False
    if count < _FEW_CYCLES * period:
        return True
    early = late = most = 0.0
    for h in range(1, _STEP_HARMONICS + 1):
        frequency = h / period
        view = view_at(work.periodogram, frequency)
        between = ordinate_at(frequency + 0.5 / period, view, work)[1]
        power = (ordinate_at(frequency, view, work)[1] - between) * colour(view, frequency) * h * h
        early += power * (h <= 4)
        late += power * (h > 4)
        most = max(most, power)
    return _LEAST_LATE * early < late < _MOST_LATE * early and 2 * most < early + late


@helper
def _comb_period(residuals: Floats, count: int, work: PeriodWork) -> int:
    """A whole period of so few cycles and so many harmonics that its lines run together, or 0.

    It shows as one tall autocorrelation of the increments, judged by Bartlett's formula.
    """
    longest = min(int(count / LEAST_CYCLES), LONGEST_COMB)
    increments = work.increments
    products = work.products
    for t in range(0, count, LANES):
        store(increments, t, load(residuals, t + 1) - load(residuals, t))
    seal(increments, count - 1)
    direct_products(increments, count - 1, longest + 2, products, 0)
    spread = 1.0
    best = _COMB_SCORE
    period = 0
    for lag in range(1, longest + 1):
        correlation = products[lag] / products[0] * (count - 1) / (count - 1 - lag)
        score = correlation * math.sqrt((count - lag) / spread)
        alone = max(products[lag - 1], products[lag + 1]) < products[lag] / 2
        if score > best and correlation > _COMB_CORRELATION and alone:
            best = score
            period = lag
        spread += 2 * correlation * correlation
    return period if period * COMB_CYCLES > count else 0


@separate()
def find_season(residuals: Floats, count: int, hollow: float, odds: float, model: Model, work: PeriodWork) -> None:
    """Add the season of the strongest line, if any. The rim of the `hollow` cosines that the mean took is no line."""
    comb = _comb_period(residuals, count, work) if count < COMB_CYCLES * LONGEST_COMB else 0
    if comb and not _is_fitted(1 / comb, count, model):
        add_season(comb, comb, comb // 2, count, model, work)
        model.seasons[model.state.seasons - 1].whole = comb
        return
    fine = work.periodogram.views[0]
    coarse = work.periodogram.views[1]
    frequency = 0.0
    span = count
    for which in range(2 if coarse.width > 1 else 1):
        view = work.periodogram.views[which]
        first = max(int(max(LEAST_CYCLES / view.span, _RIM * hollow / count) / view.spacing), 4)
        stop = min(int(8 * fine.spacing / view.spacing), view.size // 2) if which else view.size
        if frequency == 0:
            frequency = _strongest_line(view, first, stop, odds, model, work)
            span = view.span
    if frequency:
        add_line(residuals, frequency, span, 0, model, work)


@separate()
def add_line(residuals: Floats, frequency: float, span: int, line: int, model: Model, work: PeriodWork) -> None:
    """Add the season of a line near a frequency. Which harmonic that is, is found out if `line` is 0."""
    count = model.state.count
    strength = strength_at(frequency, work)[0]
    unsteady = 0.0
    if (0.5 - frequency) * span > 1.5:
        frequency, unsteady = _refine(residuals, count, frequency, span, model.wave, work)
    else:
        frequency = 0.5
    if not LEAST_CYCLES / count <= frequency <= 0.5 or _is_fitted(frequency, count, model):
        return
    line = line or _fundamental(frequency, count, model, work)
    period = line / frequency
    whole = math.floor(period + 0.5)
    # How far the line's phase would stray at the ends, against what noise and a drifting pattern explain.
    stray = math.pi * count * abs(line / whole - frequency)
    plausible = stray <= _STRAY / math.sqrt(strength * count / span) + unsteady
    near = plausible and whole <= _SHORT_PERIOD and abs(period - whole) < 0.25  # a month of days is not
    add_season(whole if near else period, whole * plausible, line, count, model, work)
    season = model.seasons[model.state.seasons - 1]
    if plausible and (stray < _UNSEEN_STRAY + unsteady or 0 < season.whole <= _SHORT_PERIOD):
        season.period = whole
