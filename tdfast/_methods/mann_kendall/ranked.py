"""A chunk of series as the loops of Kendall's score take it: the values present, by season, time and value."""

from typing import Any

import numpy as np

from kernels_jit import records
from kernels_jit.primitives.loading import ROUNDING
from kernels_jit.records import Floats, Integers
from kernels_jit.statistics.kendall import KENDALL, KendallWork, rank_rows, score_rows, slope_rows
from tdfast._pipeline.loading import workspace

LEAST_LENGTH = 3
_UNEVEN_SEASONS = 12  # parts of a period, at uneven times: the months of a year


def seasons_of(times: Floats, periods: Floats, uneven: Any) -> Floats:
    """The part of its period that each time lies in, or 0 where there is no period."""
    parts = np.where(uneven, _UNEVEN_SEASONS, np.rint(periods))
    cycles = times / np.where(periods > 0, periods, np.inf)
    return np.asarray(np.floor(cycles * parts + np.where(uneven, 0.0, 0.5)) % np.maximum(parts, 1))


class Ranked:
    """`found` has each series' `KENDALL`, and `counts` how many values. Those are taken from its `origins`.

    `raw` holds the series end to end, and `times` and any `seasons` run beside it.
    """

    def __init__(self, raw: Floats, bounds: Integers, times: Floats, seasons: Floats | None, gaps: bool) -> None:
        present = ~np.isnan(raw)
        whole = bool(present.all())
        places = np.flatnonzero(present)
        self._places: Any = slice(None) if whole else places
        self._size = len(raw)
        edges = bounds if whole else np.searchsorted(places, bounds)
        self.counts = np.diff(edges)
        self.found = np.zeros(len(self.counts), KENDALL)
        self.found["start"] = edges[:-1]
        self.found["stop"] = edges[1:]
        self.origins = self._judge(raw[self._places], edges, gaps or whole)

        tied = not np.diff(times).all()
        if seasons is not None or tied:
            owners = np.repeat(np.arange(len(self.counts)), self.counts)
            keys = (raw[places], times[places]) if tied else ()
            self._places = places[np.lexsort((*keys, owners if seasons is None else seasons[places], owners))]
        self.values = raw[self._places] - np.repeat(self.origins, self.counts)
        self.times = np.array(times[self._places])
        self.seasons = np.zeros(len(self.values)) if seasons is None else seasons[self._places]
        self._work = workspace(KendallWork, int(np.diff(bounds).max(initial=1)))
        score_rows(self.values, self.times, self.seasons, self._work, self.found)

    def _judge(self, values: Floats, edges: Integers, gaps_allowed: bool) -> Floats:
        """Write the statuses. Returns an origin for each series, whose subtraction is exact and so changes no tie."""
        statuses = self.found["status"]
        filled = np.flatnonzero(self.counts)
        least, most = np.zeros((2, len(self.counts)))
        least[filled] = np.minimum.reduceat(values, edges[filled])
        most[filled] = np.maximum.reduceat(values, edges[filled])
        statuses[most - least <= ROUNDING * np.maximum(abs(least), abs(most))] = records.CONSTANT
        statuses[self.counts < LEAST_LENGTH] = records.TOO_SHORT
        statuses[np.isinf(most - least)] = records.OUT_OF_RANGE
        if not gaps_allowed:
            spans = self._places[edges[filled + 1] - 1] - self._places[edges[filled]] + 1
            statuses[filled[spans > self.counts[filled]]] = records.GAP
        statuses[np.isinf(least) | np.isinf(most)] = records.INFINITE
        statuses[self.counts == 0] = records.ALL_MISSING
        return np.where(most - least < np.minimum(abs(least), abs(most)) / 2, least, 0.0)

    def slopes(self, ranks: Floats) -> Floats:
        """For each series, the slope of the pair of that rank, from 0."""
        out = np.empty(len(self.found))
        slope_rows(self.values, self.times, self.seasons, self.found, ranks.astype(float), self._work, out)
        return out

    def ranks_around(self, slopes: Floats) -> Floats:
        """The centred ranks, within their seasons, of the values less a line. They lie as `raw` did."""
        ranks = np.full(len(self.values), np.nan)
        residuals = self.values - (self.times + 1) * np.repeat(slopes, self.counts)
        rank_rows(residuals, self.seasons, self.found, self._work, ranks)
        placed = np.full(self._size, np.nan)
        placed[self._places] = ranks
        return placed
