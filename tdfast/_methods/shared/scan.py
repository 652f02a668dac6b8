"""Changes that are too faint for one series to show, by a scan of all the residuals together.

The residuals are summed in blocks of time, whitened and standardised. A noise that most series share is split off as
their first principal component. At each time and scale, z_i compares series i before and after, and the statistics are

    sum_i max(z_i^2 - c, 0)  for some thresholds c,   and   z^2 of that component, or else of the series' mean,

much as in Cho and Fryzlewicz (2015). The null law of their largest value comes from flipping the signs of whole blocks,
which keeps all dependence between the series. Each change that is found is projected out, and the scan repeated.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kernels_jit.records import TINY, Floats, Integers
from kernels_jit.runtime.simd import LANES
from kernels_jit.runtime.workspace import padded
from kernels_jit.statistics.flips import CAP, THRESHOLDS, flipped_sums
from tdfast._run.threads import share

_BLOCKS = 64
_LEAST_FLIPS = 79
_MOST_FLIPS = 1999
_FIRST_FLIPS = 19
_SURELY_NOT = 0.25  # a p-value that so few flips can tell from a small one
_DOUBTFUL = (1e-6, 10.0)  # times the level: beyond these the first flips settle the matter
_SEED = 0  # the flips are fixed, so that a panel always gives the same answer
_SERIES_AT_ONCE = 512
_OVER_BULK = 2.0  # times the largest eigenvalue that independent series would give, from which a component is shared
_DISCOUNT = 0.98  # of z: among thousands of series, the least flaw in the whitening would otherwise be significant
_LEAST_LEFT = 0.25
_DATING_CAP = 4 * CAP
_SECOND_SERIES = 2.0  # the |z| that at least two series must have
_BENDS = (1 / 16, 1 / 6)  # of the length: the reaches of the curves by which a series' own trend may follow a step


@functools.cache
def _contrasts(count: int) -> tuple[Integers, Floats]:
    """The edges and weights of those over so many blocks, with arms of 2, 4, 8 and so on, cut short at the ends."""
    arms = 2 ** np.arange(1, max(int(math.log2(count)), 2))
    middles = [
        (middle, arm) for arm in arms for middle in range(1, count) if middle % max(arm // 4, 1 + (arm > 2)) == 0
    ]
    edges = np.array([(max(middle - arm, 0), middle, min(middle + arm, count)) for middle, arm in middles])
    lengths = np.diff(edges)
    return edges, 1 / lengths / np.sqrt((1 / lengths).sum(axis=1, keepdims=True))


def _contrast_of(blocks: Floats, edges: Integers, weights: Floats) -> Floats:
    """`blocks` has time first. There may be one contrast or many."""
    sums = np.concatenate([np.zeros((1, blocks.shape[1])), np.cumsum(blocks, axis=0)])
    start, middle, stop = edges.T
    return np.asarray((sums[stop] - sums[middle]) * weights[..., 1:] - (sums[middle] - sums[start]) * weights[..., :1])


def _standardised(blocks: Floats) -> tuple[Floats, Floats]:
    scales = np.sqrt(np.maximum(np.einsum("ts,ts->s", blocks, blocks) / len(blocks), TINY))
    return blocks / scales, scales


def _correlations(blocks: Floats, fitted: int) -> Floats:
    """At lag 1, allowing for what so many fitted terms have taken."""
    found = np.einsum("ts,ts->s", blocks[1:], blocks[:-1]) / np.maximum(np.einsum("ts,ts->s", blocks, blocks), TINY)
    return np.asarray(np.minimum(found + (fitted + (2 + fitted) * np.maximum(found, 0)) / len(blocks), 0.98))


def _whitened(blocks: Floats, correlations: Floats) -> Floats:
    return np.concatenate([blocks[:1] * np.sqrt(1 - correlations**2), blocks[1:] - correlations * blocks[:-1]])


def _less(blocks: Floats, columns: Floats) -> Floats:
    basis = np.linalg.qr(columns)[0]
    return np.asarray(blocks - basis @ (basis.T @ blocks))


def _whitened_beside_step(component: Floats) -> Floats:
    """A step would pass for persistence, so the correlation is that of what the best step leaves."""
    times = np.arange(len(component), dtype=np.float64)
    steps = _less((times[:, None] >= times[1:]).astype(np.float64), np.vander(times, 2))
    steps /= np.linalg.norm(steps, axis=0)
    best = steps[:, [np.abs(steps.T @ component).argmax()]]
    correlation = np.maximum(_correlations(_less(component, np.c_[best, np.vander(times, 2)]), 4), 0.0)
    return _standardised(_whitened(component, correlation))[0]


class _Split(NamedTuple):
    """Standardised blocks: each series' `own`, in units of its `scales`, and a `shared` column with its `loadings`.

    Unless that has been `removed` from the series, it is just their mean. On average they had that `correlation`.
    """

    own: Floats
    scales: Floats
    shared: Floats
    loadings: Floats
    removed: bool
    correlation: float


class Scan:
    """`residuals` has a row for each series, with 0 at its gaps."""

    def __init__(self, residuals: Floats, level: float, workers: int) -> None:
        self._residuals = residuals
        self._workers = workers
        self._length = residuals.shape[1]
        self._cuts = np.linspace(0, self._length, min(_BLOCKS, self._length) + 1).round().astype(np.int64)
        self._blocks = self._in_blocks(residuals)
        self._edges, self._weights = _contrasts(len(self._blocks))
        flips = int(np.clip(math.ceil(2 / level) - 1, _LEAST_FLIPS, _MOST_FLIPS))
        self._signs = np.random.default_rng(_SEED).choice([-1.0, 1.0], (flips, len(self._blocks)))
        self._level = level
        self._found: dict[int, tuple[_Split, int, int]] = {}

    def _in_blocks(self, rows: Floats) -> Floats:
        return np.ascontiguousarray((np.add.reduceat(rows, self._cuts[:-1], axis=1) / np.sqrt(np.diff(self._cuts))).T)

    def _shapes(self, known: list[int]) -> Floats:
        """A row for each: a line, and for each known change a step and the curves that a trend may have made of it."""
        times = np.arange(self._length) + 0.5
        rows = [np.ones(self._length), times]
        for place in known:
            bends = [np.exp(-np.abs(times - place) / (reach * self._length)) for reach in _BENDS]
            rows += [np.sign(times - place) * bend for bend in (1.0, *bends)]
        return np.array(rows)

    def _split(self, shapes: Floats) -> _Split:
        blocks = _less(self._blocks, self._in_blocks(shapes))
        count, series = blocks.shape
        correlations = _correlations(blocks, len(shapes))
        reliable = max(1 - 1 / (count * max(correlations.var(), TINY)), 0.0)  # the rest of their spread is chance
        correlations = correlations.mean() + reliable * (correlations - correlations.mean())
        blocks, scales = _standardised(_whitened(blocks, correlations))
        sizes, vectors = np.linalg.eigh(blocks @ blocks.T)
        if sizes[-1] < _OVER_BULK * (math.sqrt(count) + math.sqrt(series)) ** 2:
            mean = _whitened_beside_step(blocks.mean(axis=1, keepdims=True))
            return _Split(blocks, scales, mean, np.full(series, series**-0.5), False, correlations.mean())
        component = vectors[:, -1:]
        loadings = component.T @ blocks
        own = blocks - component * loadings
        return _Split(
            _standardised(own)[0],
            scales,
            _whitened_beside_step(component),
            loadings[0] / np.linalg.norm(loadings),
            True,
            correlations.mean(),
        )

    def _variances(self, shapes: Floats, correlation: float) -> Floats:
        """Those of the contrasts in mere noise, once the shapes are out and it has been whitened and standardised."""
        count = len(self._blocks)
        correlations = np.full(count, correlation)
        colouring = np.asarray(np.linalg.inv(_whitened(np.eye(count), correlations)), np.float64)
        responses = _whitened(_less(colouring, self._in_blocks(shapes)), correlations)
        squares = (_contrast_of(responses, self._edges, self._weights) ** 2).sum(axis=1, keepdims=True)
        return np.asarray(np.maximum(squares * count / (responses**2).sum(), _LEAST_LEFT))

    def _statistics(self, split: _Split, signs: Floats, weights: Floats) -> Floats:
        """For each row of signs, statistic and contrast."""
        count, series = split.own.shape
        starts = range(0, series, _SERIES_AT_ONCE)
        parts = np.empty((len(starts), len(signs), len(THRESHOLDS), len(self._edges)))

        def start_worker() -> Callable[[int], None]:
            scratch = padded((count + 1) * LANES), padded(len(THRESHOLDS) * len(self._edges) * LANES)

            def do(i: int) -> None:
                own = split.own[:, starts[i] : starts[i] + _SERIES_AT_ONCE]
                whole = np.zeros((count, -(-own.shape[1] // LANES) * LANES))
                whole[:, : own.shape[1]] = own
                flipped_sums(whole, signs, self._edges, weights, *scratch, parts[i])

            return do

        share(len(starts), start_worker, self._workers)
        shared = _contrast_of(split.shared * signs.T, self._edges, weights).T ** 2
        return np.concatenate([parts.sum(axis=0), shared[:, None]], axis=1)

    @staticmethod
    def _pvalue(largest: Floats, flipped: Floats) -> tuple[float, int]:
        """From the largest value of each statistic, as observed and as `flipped`; and the one that stands out most."""
        centres = flipped.mean(axis=0)
        spreads = np.maximum(flipped.std(axis=0), 1.0)
        null = ((flipped - centres) / spreads).max(axis=1)
        scores = (largest - centres) / spreads
        if scores.max() <= null.max():
            return (1 + np.count_nonzero(null >= scores.max())) / (1 + len(null)), int(scores.argmax())
        beyond = (scores.max() - null.max()) / (null.std() * math.sqrt(6) / math.pi + TINY)  # by Gumbel's law
        return math.exp(-beyond) / (1 + len(null)), int(scores.argmax())

    def _date(self, split: _Split, known: list[int], statistic: int, around: int, reach: int) -> int:
        """The time within reach at which a step, beside a line and the `known` ones, does most for that statistic."""
        times = np.arange(self._length)
        basis = np.linalg.qr(np.c_[times, times[:, None] >= np.array([0, *known])])[0]
        places = np.arange(max(around - reach, 1), min(around + reach + 1, self._length))
        passed = np.cumsum(basis, axis=0)[places - 1]
        left = places - (passed**2).sum(axis=1)  # of each step's sum of squares
        earlier = np.c_[basis, times < places[0] - 1]
        sums = np.cumsum(self._residuals[:, places[0] - 1 : places[-1]], axis=1)
        sums -= self._residuals @ earlier @ np.c_[passed, -np.ones(len(places))].T
        scores = sums.T / split.scales / np.sqrt(np.where(left > _LEAST_LEFT, left, np.inf))[:, None]
        shared = scores @ split.loadings[:, None]
        if statistic == len(THRESHOLDS):
            return int(places[np.abs(shared).argmax()])
        squares = (scores - shared * split.loadings * split.removed) ** 2
        return int(places[np.clip(squares - THRESHOLDS[statistic], 0, _DATING_CAP).sum(axis=1).argmax()])

    def next_change(self, known: list[int]) -> tuple[int, float]:
        """The place and p-value of the clearest change beside the `known` ones. The p-value is 1 if there is none."""
        shapes = self._shapes(known)
        if len(shapes) > len(self._blocks) // 2:
            return 0, 1.0
        split = self._split(shapes)
        weights = self._weights * _DISCOUNT / np.sqrt(self._variances(shapes, split.correlation))
        observed = self._statistics(split, np.ones((1, len(self._blocks))), weights)[0]
        flipped = self._statistics(split, self._signs[:_FIRST_FLIPS], self._weights).max(axis=2)
        pvalue, statistic = self._pvalue(observed.max(axis=1), flipped)
        if _DOUBTFUL[0] * self._level < pvalue < max(_DOUBTFUL[1] * self._level, _SURELY_NOT):
            others = self._statistics(split, self._signs[_FIRST_FLIPS:], self._weights).max(axis=2)
            pvalue, statistic = self._pvalue(observed.max(axis=1), np.concatenate([flipped, others]))
        contrast = int(observed[statistic].argmax())
        scores = _contrast_of(split.own, self._edges[contrast], weights[contrast])
        if statistic < len(THRESHOLDS) and np.count_nonzero(np.abs(scores) > _SECOND_SERIES) < 2:
            return 0, 1.0
        if pvalue > self._level:
            return 0, pvalue
        start, middle, stop = self._cuts[self._edges[contrast]]
        reach = (stop - start) // 4 + 2
        place = self._date(split, known, statistic, middle, reach)
        self._found[place] = split._replace(own=np.empty(0)), statistic, reach
        return place, pvalue

    def dated_again(self, place: int, known: list[int]) -> int:
        """A change that was found earlier, beside all the `known` ones, which may have misled its first dating."""
        split, statistic, reach = self._found[place]
        return self._date(split, [other for other in known if other != place], statistic, place, reach)
