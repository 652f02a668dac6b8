"""A test's statistic on independent normal series."""

from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import FIXED_RULE, Floats
from tdfast._methods import kit
from tdfast._pipeline.loading import borrowed
from tdfast._run.entry import Job
from tdfast._run.threads import progress_bar, share
from tdfast._support import checks
from tdfast._support.extras import is_instance, require
from tdfast._support.generators import GeneratorName, Source, checked_generator
from tdfast._support.kinds import Seed

MAX_REPLICATIONS = 10**8
_BLOCK_VALUES = 1 << 18


class SimulationKeywords(kit.Keywords, total=False):
    """All that a test takes if it can simulate its null."""

    replications: int | None
    rng: Seed
    generator: GeneratorName


class Simulation(NamedTuple):
    """How many `replications`, or 0 for none, and from what."""

    replications: int
    seed: int
    generator: str = "numpy"


def checked_simulation(replications: Any, rng: Any, generator: Any) -> Simulation:
    """From a test's arguments."""
    checked_generator(generator)
    if replications is None:
        if rng is not None or generator != "numpy":
            raise ValueError(f"{'generator' if rng is None else 'rng'} must be left out unless replications is given")
        return Simulation(0, 0)
    return Simulation(checks.integer("replications", replications, 1, MAX_REPLICATIONS), checks.seed(rng), generator)


def null_sample(job: Job, field: str, n: int, bandwidth: int, simulation: Simulation, how: kit.Execution) -> Floats:
    """The sorted values of a field; `bandwidth` is 0 where the plan sets it. Each block has its own stream."""
    size = max(_BLOCK_VALUES // n, 1)
    sample = np.empty(simulation.replications)

    def do(block: int) -> None:
        out = sample[block * size :][:size]
        given = np.full(len(out), bandwidth) if bandwidth else None
        with borrowed("null series", (len(out), n)) as draws:
            Source(simulation.generator, simulation.seed, (n, block)).fill(draws)
            out[:] = job(kit.Rows(draws, n), given, kit.Execution(1))[field]
        advance(len(out))

    with progress_bar(how.progress, len(sample), "replications") as advance:
        share(-(-len(sample) // size), lambda: do, how.workers)
    sample.sort()
    return sample[: np.searchsorted(sample, np.nan)]


def simulate_pvalues(
    fields: kit.Fields, plan: kit.Plan, job: Job, simulation: Simulation, how: kit.Execution, levels: Any = ()
) -> tuple[kit.Fields, Floats]:
    """The fields with simulated p-values, and each series' critical values. Each length is simulated once."""
    if is_instance(fields["statistic"], "dask.array", "Array"):
        fields = require("dask", "dask").compute(fields)[0]
    statistics, lengths = np.asarray(fields["statistic"]), np.asarray(fields["nobs"])
    bandwidths = np.asarray(fields["bandwidth"] * (plan.spec.rule == FIXED_RULE))
    tested = ~np.isnan(statistics)
    pvalues, critical = np.full(statistics.shape, np.nan), np.full((*statistics.shape, len(levels)), np.nan)
    for n, bandwidth in sorted(set(zip(lengths[tested].tolist(), bandwidths[tested].tolist(), strict=True))):
        sample = null_sample(job, "statistic", n, bandwidth, simulation, how)
        same = tested & (lengths == n) & (bandwidths == bandwidth)
        pvalues[same] = (1 + len(sample) - np.searchsorted(sample, statistics[same])) / (1 + len(sample))
        critical[same] = sample[np.minimum((1 - np.array(levels)) * len(sample), len(sample) - 1).astype(int)]
    return {**fields, "pvalue": pvalues}, critical
