"""What a release promises, gathered from the `tdfast` on the path.

The stored files came from `python tests/released/surface.py` with a release on the path: 0.1.0 (30f4ef6), 0.2.0
(ceb31eb) or 0.3.0 (6c44fb6). They are the one place where expected values are our own output. Add a folder for a new
release; never write an old one again.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import xarray as xr
from scipy.signal import lfilter

import tdfast as td
from tdfast._cli import commands

OPTIONS = [
    {"bandwidth": 7},
    {"bandwidth": [3, 9, 20]},
    {"bandwidth": 70, "order": 1},
    {"bandwidth": "ar1"},
    {"bandwidth": "nonparametric"},
    {"bandwidth": "ar1", "differencing": "loose", "order": 2},
    {"bandwidth": "ar1", "kernel": "dual-flat"},
    {"bandwidth": "nonparametric", "kernel": "dual-flat"},
    {"bandwidth": "ar1", "prewhiten": "global", "differencing": "none"},
    {"bandwidth": 5, "prewhiten": "local", "divisor": "n"},
    {"bandwidth": "ar1", "trim": "auto"},
    {"bandwidth": 6, "trim": 8},
    {"bandwidth": 4, "differencing": "none", "kernel": "quadratic-spectral"},
    {"bandwidth": 11, "differencing": "none", "kernel": "bartlett"},
    {"max_dependence": 2},
]
GRID = [0, 0.1, 0.37, 0.5]
CALLS = {
    "lrv": td.lrv,
    "lrv, p = 1": lambda x, **options: td.lrv(x, p=1, **options),
    "spectrum": lambda x, **options: td.spectrum(x, GRID, **options),
    "pointwise": lambda x, **options: td.spectrum(x, GRID, pointwise=True, scaling="density", **options),
    "covariance": td.long_run_covariance,
    "kpss, n": lambda x, **options: td.kpss_test(x, trend="n", **options),
    "kpss, c": td.kpss_test,
    "kpss, ct": lambda x, **options: td.kpss_test(x, trend="ct", **options),
    "white noise": td.white_noise_test,
    "mean": td.mean_test,
    "trend": lambda x, **options: td.trend_test(x, **options),
    "change": lambda x, **options: td.change_test(x, **options),
    "smooth": lambda x, **options: td.smooth_trend(x[::5], window=9, **options),
    "rolling": lambda x, **options: td.rolling_lrv(x, 250, 25, **options),
    "cross": lambda x, **options: td.cross_spectrum(x, np.array(x)[::-1], GRID, **options),
    "regression": lambda x, **options: td.regression(x, np.sin(np.arange(300)), **options),
}
# Their numbers may improve, so only what was stored is held fixed.
AUTOMATIC = "lrv spectrum mean_test trend_test change_points decompose smooth_trend burn_in effective_sample_size"
AUTOMATIC += " segments change_test"


def panel():
    """The legacy generator, whose stream NumPy has frozen."""
    x = lfilter([1], [1, -0.5], np.random.RandomState(0).standard_normal((3, 300))).T
    x[120:, 1] += 3
    x[:17, 2] = np.nan
    return x


def fields(result):
    """The public fields that hold numbers, as flat lists."""
    values = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {
        name: np.ravel(value).astype(complex).view(float).tolist()
        if np.iscomplexobj(value)
        else np.asarray(value, float).ravel().tolist()
        for name, value in values.items()
        if not name.startswith("_") and not isinstance(value, str | dict | tuple)
    }


def numbers():
    found = {}
    for name, call in CALLS.items():
        for options in OPTIONS:
            with contextlib.suppress(ValueError):  # a combination that the release refuses promises nothing
                found[f"{name} {options}"] = fields(call(panel(), **options))
    found["autocovariance"] = {"values": td.autocovariance(panel(), 5, lag=4, trim=2).ravel().tolist()}
    return found


def names():
    """Each public name with its parameters or attributes, and each command with its flags."""
    found = {}
    for module in (td, td.theory, td.simulate, td.plot):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing):
                members = [*dir(thing), *getattr(thing, "__dataclass_fields__", ())]
                parts = sorted({member for member in members if member[0] != "_" and not hasattr(int, member)})
            else:
                parameters = inspect.signature(thing).parameters.values() if callable(thing) else ()
                parts = [
                    f"{p.name}={p.default!r}" * (p.default is not p.empty) + f" {p.name} " + str(place) * (p.kind < 2)
                    for place, p in enumerate(parameters)
                ]
            found[f"{module.__name__}.{name}"] = parts
    for name, command in commands._tdfast.commands.items():
        found[f"command {name}"] = [flag for option in command.params for flag in option.opts + option.secondary_opts]
    found["statuses"] = [f"{status.name} {status.value}" for status in td.Status]
    return found


def outputs():
    """The CSV and JSON of each command."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        np.save(source := Path(folder, "x.npy"), panel())
        for command in ("lrv", "spectrum --frequencies 0,0.2", "kpss", "white-noise", "mean", "trend", "change-test"):
            for style in ("csv", "json"):
                target = Path(folder, f"out.{style}")
                with contextlib.redirect_stderr(io.StringIO()):
                    commands.run([*command.split(), str(source), "--bandwidth", "7", "-o", str(target)])
                found[f"{command} {style}"] = target.read_text()
    return found


def layouts():
    """The columns of each automatic command, and the variables of its NetCDF file."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        containers(panel())["xarray"].rename("level").to_netcdf(source := Path(folder, "x.nc"))
        for command in ("lrv", "mean", "trend", "changes", "decompose", "smooth-trend", "ess", "burn-in"):
            commands.run([command, str(source), "-o", str(table := Path(folder, "out.csv"))])
            commands.run([command, str(source), "-o", str(grid := Path(folder, "out.nc"))])
            variables = [f"{name} {variable.dims}" for name, variable in xr.load_dataset(grid).items()]
            found[command] = {"columns": list(pd.read_csv(table)), "variables": variables}
    return found


def containers(x):
    columns = ["a", "b", "c"]
    return {
        "one": x[:, 0],
        "array": x,
        "pandas": pd.DataFrame(x, columns=columns),
        "polars": pl.DataFrame(x, schema=columns),
        "xarray": xr.DataArray(x, {"site": columns}, ("time", "site")),
    }


def results():
    """Something of each class that users can pickle."""
    inputs = containers(panel())
    return {f"{name} of {kind}": CALLS[name](data, bandwidth=7) for name in CALLS for kind, data in inputs.items()}


def automatic_results():
    """Each with the table that it gave."""
    inputs = containers(panel()[100:140] * [1, 1, 5] + 9 * (np.arange(40) > 25)[:, None])
    inputs["pandas"].index = pd.date_range("2020", periods=40)
    inputs["dataset"] = inputs["xarray"].to_dataset("site")
    found = [getattr(td, name)(data) for name in AUTOMATIC.split() for data in inputs.values()]
    long = inputs["pandas"].rename_axis("t").reset_index().melt("t")
    found += [getattr(td, name)(long, by="variable", time="t") for name in AUTOMATIC.split()]
    return [(result, first_rows(result)) for result in found]


def first_rows(result):
    table = result.to_frame().head(9)
    return table.to_csv() if isinstance(table, pd.DataFrame) else table.write_csv()


def models():
    noise = td.simulate.arma([0.5])
    study = td.simulate.study(noise, lengths=50, estimators={"l = 3": {"bandwidth": 3}}, replications=20, rng=0)
    stream = td.Stream(5).update(containers(panel())["pandas"][:200])
    return {"kernel": td.theory.kernel("smooth", 3), "noise": noise, "study": study, "stream": stream}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    home = Path(__file__).with_name(td.__version__)
    home.mkdir()
    for gather in (numbers, names, outputs, layouts):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in gather().items())
        (home / f"{gather.__name__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (home / "results.pickle").write_bytes(pickle.dumps({**results(), **models()}, 4))
    (home / "automatic.pickle").write_bytes(pickle.dumps(automatic_results(), 4))
