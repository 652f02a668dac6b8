"""The compiled stages as Python calls on one chunk. Each reads what it is given and writes only its own buffers."""

from typing import NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.bandwidth.automatic import choose_rows
from kernels_jit.bandwidth.burg import BurgWork, burg_rows
from kernels_jit.bandwidth.first_order import first_order_rows
from kernels_jit.bandwidth.pilots import PilotWork, pilot_rows
from kernels_jit.bandwidth.risk import RiskWork, risk_rows
from kernels_jit.estimate.whitening import whiten_rows
from kernels_jit.mean.fit import mean_rows
from kernels_jit.mean.records import CHANGE, MEAN_FIT
from kernels_jit.mean.work import MeanWork
from kernels_jit.noise.averaging import NOISE_MODEL, NoiseWork, noise_rows
from kernels_jit.primitives.loading import close_rows
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.simd import LANES
from tdfast._pipeline.loading import LONGEST_KEPT, Buffers, Chunk, workspace
from tdfast._pipeline.plan import Plan

_CHANGES_PER_EVENT = 4  # the lists of spikes and scales have room in proportion to that of events


def rooms_for(length: int) -> tuple[int, ...]:
    """The room for events in a series. Few long ones need all that they could, so they are tried with less first."""
    ample = length // 2 + 128
    return (ample,) if length <= LONGEST_KEPT else (length // 32 + LONGEST_KEPT // 2, ample)


class Mean(NamedTuple):
    """The last three have columns only if they were asked for, and `seasonal` only if some row has something there."""

    residuals: Chunk
    fits: Records
    seasonal: Floats
    levels: Floats
    changes: Records


class Stages(Buffers):
    """One thread's stages for a plan."""

    def __init__(self, plan: Plan, length: int, size: int) -> None:
        super().__init__(plan.spec.nan_policy, plan.least_length, length, size)
        self.plan = plan

    def close_gaps(self, chunk: Chunk, seasonal: Floats, name: str = "closed") -> Chunk:
        """Series with gaps, less their seasons and end to end."""
        closed = self.chunk(name, len(chunk.series))
        close_rows(chunk.values, seasonal, chunk.series, *closed)
        return closed

    def mean_work(self, room: int) -> MeanWork:
        """That of a long series is many times its size, so it is not kept for the later stages."""
        return (self.work if self.size > 1 else workspace)(MeanWork, self.length, self.gapped, room)

    def fit_mean(
        self,
        chunk: Chunk,
        seasonal: bool = False,
        levels: bool = False,
        changes: bool = False,
        name: str = "mean",
        parts: Records | None = None,
    ) -> Mean:
        """Each series' mean, as far as the plan or a `MEAN_PLAN` of other `parts` asks for it."""
        count, plan = len(chunk.series), self.plan
        parts = plan.mean if parts is None else parts
        despiking = parts["despike"][0]
        for room in rooms_for(self.length):
            listed = min(self.length // 2 + 1, _CHANGES_PER_EVENT * room) * changes
            found = Mean(
                self.chunk(name, count),
                self.table(name + " fits", count, MEAN_FIT),
                self.rows(name + " seasons", count, seasonal and (plan.spec.seasonal or despiking)),
                self.rows(name + " levels", count, levels),
                self.table(name + (" changes" if room <= self.length // 2 else " all changes"), count, CHANGE, listed),
            )
            work = self.mean_work(room)
            residuals, fits, seasons, smooth, table = found
            mean_rows(*chunk, parts, plan.tuning, work, *residuals, fits, seasons, smooth, table)
            del work  # before a larger one is made
            if not found.fits["cramped"].any():
                break
        if found.seasonal.size:  # most series have no season, and a row of zeros for each would fill the cache
            without = (found.fits["period"] == 0) & (found.fits["aside"] * despiking == 0)
            if without.all():
                return found._replace(seasonal=self.rows(name, count, False))
            found.seasonal[without] = 0.0
        return found

    def fit_noise(self, mean: Mean) -> Records:
        """Each series' `NOISE_MODEL`."""
        models: Records = self.table("noise", len(mean.fits), NOISE_MODEL)
        smooth, work = self.plan.spec.detrend in ("all", "smooth"), self.work(NoiseWork, self.length)
        noise_rows(*mean.residuals, mean.fits, smooth, self.plan.tuning, work, models)
        return models

    def _filters(self, count: int) -> Records:
        filters: Records = self.table("filters", count, records.WHITENING)
        filters["dither"] = 0.0
        return filters

    def _pilot_work(self, grid: Floats) -> PilotWork:
        return self.work(PilotWork, self.length, pilot_lags_for(self.length), grid.shape[1] - LANES, self.gapped)

    def first_order_filters(self, chunk: Chunk, grid: Floats) -> Records:
        """The paper's prewhitening."""
        filters = self._filters(len(chunk.series))
        first_order_rows(*chunk, self.plan.spec.whitening == records.LOCAL_WHITENING, self._pilot_work(grid), filters)
        return filters

    def choose_by_pilot(self, chunk: Chunk, grid: Floats, bandwidths: Integers) -> None:
        """Write a pilot's bandwidths."""
        pilot_rows(*chunk, self.plan.record, grid, self._pilot_work(grid), bandwidths)

    def choose_for_variance(self, mean: Mean, models: Records, bandwidths: Integers) -> Records:
        """Write the default's bandwidths for v, and return its filters."""
        filters, plan = self._filters(len(models)), self.plan
        weights = np.empty(self.length // 2 + 2 * records.MAX_TAPS)
        choose_rows(mean.residuals.series, mean.fits, models, plan.record, plan.pieces, weights, bandwidths, filters)
        return filters

    def choose_for_spectrum(self, mean: Mean) -> Records:
        """The default's filters for a spectrum."""
        filters = self._filters(len(mean.fits))
        burg_rows(*mean.residuals, mean.fits, self.plan.tuning, self.work(BurgWork, self.length), filters)
        return filters

    def choose_by_risk(
        self, mean: Mean, models: Records, grid: Floats, filters: Records | None, bandwidths: Integers
    ) -> Records:
        """Write the bandwidths with the least risk, and return the first-order filters that go with them."""
        plan = self.plan
        chosen: Records = self.table("filters for risk", len(models), records.WHITENING)
        if filters is None:
            chosen[:], chosen["taps"][:, 0], chosen["gain"] = 0, 1.0, 1.0
        else:
            chosen[:] = filters
        may_whiten = plan.spec.whitening == records.CHOSEN_WHITENING
        work = self.work(RiskWork, self.length, grid.shape[1] - LANES)
        risk_rows(mean.residuals.series, models, plan.record, plan.pieces, grid, may_whiten, work, bandwidths, chosen)
        return chosen

    def whiten(self, chunk: Chunk, filters: Records) -> Chunk:
        """The series after their filters."""
        whitened = self.chunk("whitened", len(filters))
        whiten_rows(*chunk, filters, *whitened)
        return whitened


def pilot_lags_for(length: int) -> int:
    """The most lags that a pilot needs."""
    return int(length**0.5) + 8
