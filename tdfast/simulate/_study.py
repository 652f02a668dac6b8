"""The Monte Carlo runner."""

import collections
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from tdfast._run.threads import progress_bar, share, worker_count
from tdfast._support import checks
from tdfast._support.alerts import warn
from tdfast.simulate._methods import Tally, as_method, run_block
from tdfast.simulate._noise import MAX_LENGTH, Noise
from tdfast.simulate._table import COLUMNS, Table

MAX_REPLICATIONS = 10**10
_WINDOW = 512  # blocks in hand at a time

_Block = tuple[int, int, int]  # length, replications, number


def _on_executor(executor: Executor, job: Any, blocks: Iterator[_Block], advance: Any) -> Iterator[tuple[_Block, Any]]:
    pending: collections.deque[tuple[_Block, Future[Any]]] = collections.deque()
    try:
        while True:
            pending.extend((b, executor.submit(job, *b)) for b in itertools.islice(blocks, _WINDOW - len(pending)))
            if not pending:
                return
            block, future = pending.popleft()
            yield block, future.result()
            advance(block[1])
    finally:
        for _, future in pending:
            future.cancel()


def _on_threads(workers: int, job: Any, blocks: Iterator[_Block], advance: Any) -> Iterator[tuple[_Block, Any]]:
    window: list[_Block] = []
    results: dict[int, Any] = {}

    def do(i: int) -> None:
        results[i] = job(*window[i])
        advance(window[i][1])

    while window := list(itertools.islice(blocks, _WINDOW)):
        share(len(window), lambda: do, workers)
        yield from ((block, results[i]) for i, block in enumerate(window))


def _measures(tally: Tally) -> dict[str, tuple[float, float]]:
    moments = tally.moments
    if tally.kind == "error":
        return {"bias": moments.average(), "variance": moments.mean_square(moments.mean), "mse": moments.mean_square(0)}
    return {"rejection" if tally.kind == "test" else "mse": moments.average()}


def _named(name: str, given: Any) -> dict[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"{name} must be a dict from names to {name}, got {given!r}")
    return dict(given or {})


def study(
    noise: Noise,
    *,
    lengths: int | Sequence[int],
    means: Mapping[Any, Any] | None = None,
    estimators: Mapping[Any, Callable[..., Any] | Mapping[str, Any]] | None = None,
    tests: Mapping[Any, Callable[..., Any]] | None = None,
    replications: int = 1024,
    level: float = 0.05,
    rng: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Table:
    """Measure estimators and tests on simulated series, block by block in bounded memory.

    All means and methods see the same noise. A seed gives the same table for any workers or executor.

    Parameters
    ----------
    noise : Noise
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
        At which the tests reject.
    rng : seed or Generator, optional
    workers : int, optional
        Threads. Pass 1 if a callable of yours is not thread-safe.
    executor : concurrent.futures.Executor, optional
        Runs the blocks instead; for Dask, `client.get_executor()`.
    progress : bool

    Returns
    -------
    Table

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
    if not isinstance(noise, Noise):
        raise TypeError(f"noise must be a model such as td.simulate.arma(), got {noise!r}")
    sizes = list(dict.fromkeys(checks.integer("lengths", n, 2, MAX_LENGTH) for n in np.ravel(lengths).tolist()))
    total = checks.integer("replications", replications, 2, MAX_REPLICATIONS)
    levels = _named("means", means) or {"constant": 0.0}
    methods = [as_method(*item, False) for item in _named("estimators", estimators).items()]
    methods += [as_method(*item, True) for item in _named("tests", tests).items()]
    if not (methods and sizes):
        raise ValueError("lengths, and estimators or tests, must not be empty")
    job = functools.partial(
        run_block, noise, list(levels.values()), methods, checks.real("level", level, 0, 1), checks.seed(rng)
    )
    blocks = (
        (n, min(noise._block_size(n), total - start), number)
        for n in sizes
        for number, start in enumerate(range(0, total, noise._block_size(n)))
    )
    spread = functools.partial(_on_threads, worker_count(workers))
    if executor is not None:
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures executor, got {executor!r}")
        spread = functools.partial(_on_executor, executor)
    merged: dict[int, list[Tally]] = {}
    with progress_bar(progress, total * len(sizes), "replications") as advance:
        for (n, _, _), tallies in spread(job, blocks, advance):
            pairs = zip(merged[n], tallies, strict=True) if n in merged else None
            merged[n] = [Tally(a.kind, a.moments.merged(b.moments)) for a, b in pairs] if pairs else tallies
    rows: list[dict[str, Any]] = [
        dict(zip(COLUMNS, (method.name, mean, n, measure, *figures, tally.moments.size), strict=True))
        for n in sizes
        for (mean, method), tally in zip(itertools.product(levels, methods), merged[n], strict=True)
        for measure, figures in _measures(tally).items()
    ]
    if short := list(dict.fromkeys(row["method"] for row in rows if row["replications"] < total)):
        warn(f"some replications of {short} gave NaN and were left out; see the column 'replications'")
    return Table(tuple(rows))
