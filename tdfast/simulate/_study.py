"""The Monte Carlo runner."""

import contextlib
import functools
import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from tdfast._run.threads import progress_bar, worker_count
from tdfast._support import checks
from tdfast._support.generators import GeneratorName, checked_generator
from tdfast.simulate._blocks import Design, Tally, run_block
from tdfast.simulate._checkpoint import Checkpoint, Tallies
from tdfast.simulate._measures import checked_measures
from tdfast.simulate._methods import Method, as_method
from tdfast.simulate._noise import MAX_LENGTH, Noise
from tdfast.simulate._spreading import on_executor, on_threads
from tdfast.simulate._summary import report_failures, table_of
from tdfast.simulate._table import Table

MAX_REPLICATIONS = 10**10
_MOST_KEPT = 1 << 28  # draws


def _named(name: str, given: Any) -> dict[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"{name} must be a dict from names to {name}, got {given!r}")
    return dict(given or {})


def _models(noise: Any, estimating: bool) -> dict[Any, Noise]:
    models = dict(noise) if isinstance(noise, Mapping) and noise else {None: noise}
    for model in models.values():
        if not isinstance(model, Noise):
            raise TypeError(
                "noise must be a model such as td.simulate.arma() or td.simulate.noise(draw), or a dict of them, "
                f"got {model!r}"
            )
        if estimating and math.isnan(model.long_run_variance):
            raise ValueError(f"{model!r} must be given its long_run_variance, for estimators to be measured against it")
    return models


def _baseline(name: Any, methods: list[Method]) -> int | None:
    estimators = [method.name for method in methods if not method.is_test]
    if name is not None and name not in estimators:
        raise ValueError(f"baseline must be one of the estimators {estimators}, got {name!r}")
    return None if name is None else estimators.index(name)


def _run(design: Design, spread: Any, progress: bool, checkpoint: Checkpoint | None) -> Tallies:
    tallies: Tallies = {} if checkpoint is None else checkpoint.tallies
    done = 0 if checkpoint is None else checkpoint.done
    blocks = design.blocks()
    whole = True  # whether the tallies are those of just so many blocks
    total = design.replications * len(design.lengths) * len(design.noises)
    with progress_bar(progress, total, "replications") as advance:
        advance(sum(block.replications for block in itertools.islice(blocks, done)))
        try:
            with contextlib.closing(spread(functools.partial(run_block, design), blocks)) as results:
                for block, later in results:
                    whole = False
                    earlier = tallies.setdefault((block.model, block.n), [Tally({}, [], 0, "") for _ in later])
                    for tally, more in zip(earlier, later, strict=True):
                        tally.add(more)
                    done += 1
                    whole = True
                    advance(block.replications)
                    if checkpoint is not None:
                        checkpoint.save(done, at_once=False)
        finally:
            if checkpoint is not None and whole:
                checkpoint.save(done)
    return tallies


def study(
    noise: Noise | Mapping[Any, Noise],
    *,
    lengths: int | Sequence[int],
    means: Mapping[Any, Any] | None = None,
    estimators: Mapping[Any, Callable[..., Any] | Mapping[str, Any]] | None = None,
    tests: Mapping[Any, Callable[..., Any]] | None = None,
    replications: int = 1024,
    level: float = 0.05,
    measures: Sequence[str] | None = None,
    baseline: Any = None,
    keep: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    rng: Any = None,
    generator: GeneratorName = "numpy",
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Table:
    """Measure estimators and tests on simulated series, block by block in bounded memory.

    All means and methods see the same noise. A seed gives the same table for any workers or executor.

    Parameters
    ----------
    noise : Noise, or dict from names to those
        With a dict, the table gains a last column, `noise`. Each model gets the draws that it would get alone.
    lengths : int or sequence of int
    means : dict, optional
        From names to numbers or to functions of t = i / n. By default the mean is 0.
    estimators : dict, optional
        From names to the options of `lrv`, or to callables that return an estimate of v, a `LongRunVariance` or a
        `Spectrum`. A spectrum on a grid gets only "mse", averaged over the grid.
    tests : dict, optional
        From names to callables that return a p-value, or something with a `pvalue`. Here and in `estimators`, a
        callable with an `axis` parameter gets a block of series, and any other gets one series at a time.
    replications : int
    level : float
        At which the tests reject, and 1 less the coverage that intervals aim for.
    measures : list of str, optional
        By default "bias", "variance" and "mse" of estimators and "rejection" of tests. Estimators also have
        "log_error", the root mean square of log(estimate / v), and the "coverage" and "width" of their intervals. Tests
        have "adjusted_power", at the critical value that rejects just `level` under the first of `means`. "flagged" is
        the share whose status is not OK. A method gets the rows that its results allow.
    baseline : optional
        The name of an estimator. Each one's "mse_ratio" to it is added, with an error that allows for the shared noise.
    keep : bool
        Keep every replication's result, for `Table.draws`.
    checkpoint : path, optional
        Save the progress there every second or so. The same call then resumes, and gives the table of an unbroken run.
        The file of another study is refused.
    rng : seed or Generator, optional
    generator : {"numpy", "fast"}
        "fast" draws the shocks by a vectorised xoshiro256++. They are other numbers of the same laws.
    workers : int, optional
        Threads. Pass 1 if a callable of yours is not thread-safe.
    executor : concurrent.futures.Executor, optional
        Runs the blocks instead; for Dask, `client.get_executor()`.
    progress : bool

    Returns
    -------
    Table

    Notes
    -----
    A replication in which a function of yours raises, or gives NaN, is left out. One warning counts those, and shows
    the first error. If a function raises in all of them, so does the study.

    Examples
    --------
    >>> table = td.simulate.study(
    ...     td.simulate.arma(ar=[0.5]),
    ...     lengths=800,
    ...     means={"jump": td.simulate.mean_function("B", 5)},
    ...     estimators={"default": {}, "classical": {"differencing": "none", "bandwidth": "ar1"}},
    ...     rng=1,
    ... )
    >>> default, classical = table.where(measure="mse")["value"]
    >>> bool(classical > 100 * default)
    True
    """
    sizes = list(dict.fromkeys(checks.integer("lengths", n, 2, MAX_LENGTH) for n in np.ravel(lengths).tolist()))
    levels = _named("means", means) or {"constant": 0.0}
    methods = [as_method(*item, False) for item in _named("estimators", estimators).items()]
    models = _models(noise, estimating=bool(methods))
    methods += [as_method(*item, True) for item in _named("tests", tests).items()]
    if not (methods and sizes):
        raise ValueError("lengths, and estimators or tests, must not be empty")
    design = Design(
        list(models.values()),
        sizes,
        list(levels.values()),
        methods,
        checks.integer("replications", replications, 2, MAX_REPLICATIONS),
        checked_measures(measures, baseline is not None),
        checks.real("level", level, 0, 1),
        _baseline(baseline, methods),
        checks.flag("keep", keep),
        checked_generator(generator),
        checks.seed(rng),
    )
    kept = design.replications * math.prod(map(len, (models, sizes, levels, methods)))
    if (keep or "adjusted_power" in design.measures) and kept > _MOST_KEPT:
        raise ValueError(f"keep and 'adjusted_power' hold at most {_MOST_KEPT:,} draws, got {kept:,}")
    spread = functools.partial(on_threads, worker_count(workers))
    if executor is not None:
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures executor, got {executor!r}")
        spread = functools.partial(on_executor, executor)

    noises = list(models) if isinstance(noise, Mapping) else None
    saved = None if checkpoint is None else Checkpoint(checkpoint, design, (noises, list(levels)), rng is not None)
    design = design if saved is None else design._replace(seed=saved.seed)
    tallies = _run(design, spread, progress, saved)
    report_failures(design, tallies)
    return table_of(design, tallies, noises, list(levels))
