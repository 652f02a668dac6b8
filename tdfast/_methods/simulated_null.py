"""A test's statistic on independent normal series."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kernels_jit.records import FIXED_RULE, Floats
from tdfast._methods import kit
from tdfast._run.entry import Job
from tdfast._run.threads import progress_bar, share
from tdfast._support import checks
from tdfast._support.extras import is_instance, require

MAX_REPLICATIONS = 10**8
_BLOCK_VALUES = 1 << 18


def checked_replications(replications: Any, rng: Any) -> tuple[int, int]:
    """The number of replications, 0 for none, and their seed."""
    if replications is None:
        if rng is not None:
            raise ValueError("rng must be left out unless replications is given")
        return 0, 0
    return checks.integer("replications", replications, 1, MAX_REPLICATIONS), checks.seed(rng)


def null_sample(
    job: Job, field: str, n: int, bandwidth: int, replications: int, seed: int, how: kit.Execution
) -> Floats:
    """The sorted values of a field; `bandwidth` is 0 where the plan sets it. Each block has its own stream."""
    size, sample = max(_BLOCK_VALUES // n, 1), np.empty(replications)

    def start_worker() -> Callable[[int], None]:
        buffer = np.empty((min(size, replications), n))

        def do(block: int) -> None:
            out = sample[block * size :][:size]
            draws = buffer[: len(out)]
            np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(n, block))).standard_normal(out=draws)
            out[:] = job(kit.Rows(draws, n), np.full(len(out), bandwidth) if bandwidth else None, kit.Execution(1))[
                field
            ]
            advance(len(out))

        return do

    with progress_bar(how.progress, replications, "replications") as advance:
        share(-(-replications // size), start_worker, how.workers)
    sample.sort()
    return sample[: np.searchsorted(sample, np.nan)]


def simulate_pvalues(
    fields: kit.Fields, plan: kit.Plan, job: Job, replications: int, seed: int, how: kit.Execution, levels: Any = ()
) -> tuple[kit.Fields, Floats]:
    """The fields with simulated p-values, and each series' critical values. Each length is simulated once."""
    if is_instance(fields["statistic"], "dask.array", "Array"):
        fields = require("dask", "dask").compute(fields)[0]
    statistics, lengths = np.asarray(fields["statistic"]), np.asarray(fields["nobs"])
    bandwidths = np.asarray(fields["bandwidth"] * (plan.spec.rule == FIXED_RULE))
    tested = ~np.isnan(statistics)
    pvalues, critical = np.full(statistics.shape, np.nan), np.full((*statistics.shape, len(levels)), np.nan)
    for n, bandwidth in sorted(set(zip(lengths[tested].tolist(), bandwidths[tested].tolist(), strict=True))):
        sample = null_sample(job, "statistic", n, bandwidth, replications, seed, how)
        same = tested & (lengths == n) & (bandwidths == bandwidth)
        pvalues[same] = (1 + len(sample) - np.searchsorted(sample, statistics[same])) / (1 + len(sample))
        critical[same] = sample[np.minimum((1 - np.array(levels)) * len(sample), len(sample) - 1).astype(int)]
    return {**fields, "pvalue": pvalues}, critical
