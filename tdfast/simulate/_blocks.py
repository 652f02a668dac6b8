"""One block of a study: draw it, apply each method, and keep its moments and such draws as are needed."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Floats
from tdfast._pipeline.loading import borrowed
from tdfast._run.threads import one_block
from tdfast._support.generators import Source
from tdfast.simulate._measures import quantities_of
from tdfast.simulate._methods import Method, Outcomes, outcomes_of
from tdfast.simulate._moments import Moments, moments_of
from tdfast.simulate._noise import Noise

DRAWN = ("value", "low", "high", "status")


class Block(NamedTuple):
    """So many replications of one model at one length. Its `number` among those picks its random stream."""

    model: int
    n: int
    replications: int
    number: int


class Design(NamedTuple):
    """All that decides a study's table. `baseline` is the place of a method."""

    noises: list[Noise]
    lengths: list[int]
    means: list[Any]
    methods: list[Method]
    replications: int
    measures: tuple[str, ...]
    level: float
    baseline: int | None
    keep: bool
    generator: str
    seed: int

    def blocks(self) -> Iterator[Block]:
        """In the order in which they are merged."""
        for model, noise in enumerate(self.noises):
            for n in self.lengths:
                size = noise._block_size(n, self.generator)
                for number, start in enumerate(range(0, self.replications, size)):
                    yield Block(model, n, min(size, self.replications - start), number)


@dataclasses.dataclass
class Tally:
    """Of one method in one cell. `draws` are arrays with a row for each replication, and `DRAWN` or just its first."""

    moments: dict[str, Moments]
    draws: list[Floats]
    raised: int
    error: str

    def add(self, later: "Tally") -> None:
        """Take in the next block's."""
        for name, moments in later.moments.items():
            self.moments[name] = self.moments[name].merged(moments) if name in self.moments else moments
        self.draws += later.draws
        self.raised += later.raised
        self.error = self.error or later.error


def mean_values(mean: Any, n: int) -> Floats:
    """One, or one for each time."""
    levels = np.asarray(mean(np.arange(1, n + 1) / n) if callable(mean) else mean, dtype=np.float64)
    if levels.shape not in ((), (n,)) or not np.isfinite(levels).all():
        raise ValueError(f"each mean must give one finite value for each of the {n} times, got {levels!r}")
    return levels


def _draws(design: Design, method: Method, found: Outcomes) -> list[Floats]:
    if not design.keep:
        return [found.values] if method.is_test and "adjusted_power" in design.measures else []
    if found.values.shape[1] > 1:
        raise ValueError(f"keep must be False, or method {method.name!r} give a spectrum at one frequency")
    parts = (found.values, found.low, found.high, found.status)
    return [np.hstack([np.full_like(found.values, np.nan) if part is None else part for part in parts])]


def run_block(design: Design, block: Block, strict: bool = False) -> list[Tally]:
    """A tally for each mean and method, all on the same noise."""
    noise = design.noises[block.model]
    intervals = design.keep or "coverage" in design.measures or "width" in design.measures
    coverage = 1 - design.level if intervals else None
    tallies = []
    shape = block.replications, block.n
    with one_block(), borrowed("noise rows", shape) as drawn, borrowed("series rows", shape) as moved:
        noise._fill(drawn, Source(design.generator, design.seed, (block.n, block.number)))
        for mean in design.means:
            levels = mean_values(mean, block.n)
            rows = np.add(drawn, levels, out=moved) if levels.any() else drawn
            outcomes = [outcomes_of(method, noise, rows, coverage, strict) for method in design.methods]
            baseline = None if design.baseline is None else outcomes[design.baseline]
            for method, found in zip(design.methods, outcomes, strict=True):
                quantities = quantities_of(found, baseline, method.is_test, design.measures, design.level)
                answered = Moments(int(np.count_nonzero(quantities.pop("answered") == 0)))
                moments = {name: moments_of(values) for name, values in quantities.items()} | {"answered": answered}
                tallies.append(Tally(moments, _draws(design, method, found), found.raised, found.error))
    return tallies
