"""Programs and stored results of each release keep working."""

import dataclasses
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tdfast as td
from tests.released import surface
from tests.samples import unflagged

pytestmark = unflagged
each_release = pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
NOT_COMPUTED = {"0.1.0": ["one_sided", "mean_share"], "0.2.0": ["mean_share"], "0.3.0": []}


def stored(release, name):
    content = (Path(__file__).with_name(release) / name).read_bytes()
    return json.loads(content) if name.endswith(".json") else pickle.loads(content)


@each_release
def test_named_bandwidths_and_pilots_keep_their_numbers(release):
    found = surface.numbers()
    for call, fields in stored(release, "numbers.json").items():
        for name, expected in fields.items():
            assert_allclose(found[call][name], expected, rtol=1e-9, atol=1e-12, err_msg=f"{name} of {call}")


@each_release
def test_names_arguments_and_flags_remain(release):
    found = surface.names()
    for name, parts in stored(release, "names.json").items():
        assert set(parts) <= set(found[name]), name


@each_release
def test_the_commands_columns_keep_their_places(release):
    found = surface.outputs()
    for name, text in stored(release, "outputs.json").items():
        read = pd.read_csv if name.endswith("csv") else pd.read_json
        old, new = read(io.StringIO(text)), read(io.StringIO(found[name]))
        pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old, rtol=1e-9)


@each_release
def test_pickled_results_open_whole(release):
    old = stored(release, "results.pickle")
    for name, new in surface.results().items():
        if name not in old:
            continue
        assert type(old[name]) is type(new)
        assert repr(old[name]) == repr(new)
        assert list(old[name].to_frame().columns) == list(new.to_frame().columns)
        found = surface.fields(dataclasses.replace(old[name]))
        for field, expected in surface.fields(new).items():
            expected = np.nan if field in NOT_COMPUTED[release] else expected
            assert_allclose(found[field], expected, rtol=1e-9, atol=1e-12, err_msg=f"{field} of {name}")


@each_release
def test_pickled_kernels_models_and_studies_open(release):
    old, new = stored(release, "results.pickle"), surface.models()
    assert old["kernel"](0.4) == pytest.approx(new["kernel"](0.4))
    assert_allclose(old["noise"].sample(9, rng=1), new["noise"].sample(9, rng=1))
    assert repr(old["study"]) == repr(new["study"])


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_automatic_commands_keep_their_columns_and_variables(release):
    found = surface.layouts()
    for command, old in stored(release, "layouts.json").items():
        assert found[command]["columns"][: len(old["columns"])] == old["columns"]
        assert set(old["variables"]) <= set(found[command]["variables"])


def test_a_pickled_stream_carries_on():
    rest = surface.containers(surface.panel())["pandas"][200:]
    carried = stored("0.3.0", "results.pickle")["stream"].update(rest).lrv()
    assert_allclose(carried.estimate, td.lrv(surface.panel(), bandwidth=5).estimate)


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_pickled_automatic_results_give_the_tables_that_they_gave(release):
    for result, text in stored(release, "automatic.pickle"):
        old = pd.read_csv(io.StringIO(text))
        new = pd.read_csv(io.StringIO(surface.first_rows(dataclasses.replace(result))))
        pd.testing.assert_frame_equal(new[old.columns], old)
        assert type(result).__name__ in repr(result)
