"""A study's progress in a file: the tallies of its first so many blocks, under a digest of its design.

The file is NumPy's .npz, with the moments as JSON. Nothing in it is unpickled.
"""

import functools
import hashlib
import json
import os
import time
import types
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tdfast._support.files import replaced
from tdfast.simulate._blocks import Design, Tally, mean_values
from tdfast.simulate._moments import Moments

_FORMAT = 1
_PAUSE = 1.0  # seconds between saves, at least
_PAUSES_PER_SAVE = 20  # so that saving takes at most a twentieth of the time
_DEPTH = 6  # to which functions within functions are described

Tallies = dict[tuple[int, int], list[Tally]]  # by model and length


def _described(thing: Any, depth: int = _DEPTH) -> Any:
    """What tells a method or a model from another, and is the same in every process. Globals are not looked into."""
    if isinstance(thing, str | bytes | int | float | np.generic | None):
        return repr(thing)
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return hashlib.sha256(thing.tobytes()).hexdigest()
    inner = functools.partial(_described, depth=depth - 1)
    if depth > 0 and isinstance(thing, Mapping):
        return sorted(([inner(key), inner(value)] for key, value in thing.items()), key=str)
    if depth > 0 and isinstance(thing, tuple | list):
        return list(map(inner, thing))
    if depth > 0 and isinstance(thing, functools.partial):
        return inner((thing.func, thing.args, thing.keywords))
    if isinstance(thing, types.CodeType):
        return [thing.co_code.hex(), thing.co_names, list(map(inner, thing.co_consts))]
    if isinstance(thing, types.FunctionType) and not (thing.__module__ or "").startswith("tdfast"):
        # A list that a function holds is as likely a counter or a log as a setting.
        held = [
            cell.cell_contents for cell in thing.__closure__ or () if not isinstance(cell.cell_contents, list | dict)
        ]
        return [_described(thing.__code__), inner((thing.__defaults__, thing.__kwdefaults__, *held))]
    name = getattr(thing, "__name__", None)
    if name is None and type(thing).__module__.startswith("tdfast"):
        return [repr(thing), inner([getattr(thing, part, None) for part in ("_draw", "_variance")])]
    return str(name or type(thing).__name__)


def _digest(design: Design, names: Any) -> str:
    means = [mean_values(mean, n) for mean in design.means for n in design.lengths]
    parts = [names, *design._replace(means=means, seed=0)]
    return hashlib.sha256(json.dumps([_described(part) for part in parts]).encode()).hexdigest()


class Checkpoint:
    """It starts with what the file holds: the `seed`, how many blocks are `done`, and their `tallies`."""

    def __init__(self, path: str | os.PathLike[str], design: Design, names: Any, seeded: bool) -> None:
        self._path = Path(path)
        self._digest = _digest(design, names)
        self._due = 0.0
        self.seed = design.seed
        self.done = 0
        self.tallies: Tallies = {}
        if self._path.exists():
            self._load(seeded)
        else:
            self.save(0)  # a place that cannot be written to is refused before any work

    def _load(self, seeded: bool) -> None:
        try:
            with np.load(self._path, allow_pickle=False) as stored:
                head = json.loads(stored["head"].tobytes())
                draws = {name: stored[name] for name in stored.files}
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise ValueError(f"checkpoint must be a study's file or a new one, got {str(self._path)!r}") from None
        if head["format"] > _FORMAT:
            raise ValueError(f"checkpoint was stored in format {head['format']}: upgrade tdfast to resume it")
        if head["digest"] != self._digest or (seeded and head["seed"] != self.seed):
            raise ValueError(
                f"checkpoint {str(self._path)!r} belongs to another study: name another file, or delete it"
            )
        self.seed = head["seed"]
        self.done = head["done"]
        for number, (model, n, moments, raised, error) in enumerate(head["tallies"]):
            own = [draws[str(number)]] if str(number) in draws else []
            tally = Tally({name: Moments(*each) for name, each in moments.items()}, own, raised, error)
            self.tallies.setdefault((model, n), []).append(tally)

    def save(self, done: int, at_once: bool = True) -> None:
        """Replace the file, if that is wanted `at_once` or is due."""
        started = time.monotonic()
        if not (at_once or started >= self._due):
            return
        listed = [(*cell, tally) for cell, tallies in self.tallies.items() for tally in tallies]
        tallies = [(model, n, tally.moments, tally.raised, tally.error) for model, n, tally in listed]
        head = {"format": _FORMAT, "digest": self._digest, "seed": self.seed, "done": done, "tallies": tallies}
        arrays: Any = {str(i): np.concatenate(tally.draws) for i, (_, _, tally) in enumerate(listed) if tally.draws}
        with replaced(self._path) as file:
            np.savez(file, head=np.frombuffer(json.dumps(head).encode(), np.uint8), **arrays)
        if done:  # the first blocks are saved as soon as they are there
            self._due = time.monotonic() + max(_PAUSE, _PAUSES_PER_SAVE * (time.monotonic() - started))
