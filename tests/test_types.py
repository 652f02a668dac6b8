"""What a user's type checker learns."""

from mypy import api

from tests.engine.processes import ROOT

PROGRAM = """
import numpy as np
import tdfast as td

x = np.zeros((100, 3))
reveal_type(td.lrv(x).estimate)
reveal_type(td.trend_test(x, steps=True).adjusted_pvalue())
reveal_type(td.change_points([1.0, 2.0]).count)
reveal_type(td.decompose(x).trend)
td.lrv(x, bandwith=4)
td.burn_in(x, nan_policy="drop")
"""


def test_fields_have_real_types_and_a_misspelt_keyword_is_caught(monkeypatch):
    monkeypatch.chdir(ROOT)
    lines = [
        line
        for line in api.run(["--strict", "--config-file=", "-c", PROGRAM])[0].splitlines()
        if line.startswith("<string>")
    ]
    revealed = [line.partition("Revealed type is ")[2].replace("builtins.", "") for line in lines if "Revealed" in line]
    assert [kind.partition("numpy.ndarray")[0] for kind in revealed] == ['"float | ', '"float | ', '"int | ', '"']
    assert {line.split(":")[1] for line in lines if ": error" in line} == {"10", "11"}
