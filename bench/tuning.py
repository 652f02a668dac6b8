"""What moving each tuning constant does: python -m bench.tuning

Each row moves one constant in all three settings, and reruns short versions of the trials.
"""

import warnings
from unittest import mock

import numpy as np

import tdfast as td
from bench import trials
from bench.accuracy import markdown
from kernels_jit import tuning
from tdfast._pipeline.plan import make_plan

_SETTINGS = ("FOR_ESTIMATES", "FOR_STATIONARY", "FOR_TESTS")


def summary():
    make_plan.cache_clear()
    variance = list(trials.variance_trial(sizes=(250, 2000), count=150).values())
    sizes = [list(row.values()) for row in trials.size_trial(sizes=(250,), count=500).values()]
    return {
        "error": np.mean([row["error"] for row in variance]),
        "worst error": max(row["error"] for row in variance),
        "silent, %": 100 * np.mean([row["silent"] for row in variance]),
        "flagged, %": 100 * np.mean([row["flagged"] for row in variance]),
        "worst size, %": 100 * np.max(sizes),
        "spectra, dB": np.mean([row["error"] for row in trials.spectrum_trial(count=50).values()]),
    }


def moved(name, change):
    settings = {setting: getattr(tuning, setting) for setting in _SETTINGS}
    replaced = {key: old._replace(**{name: getattr(old, name) + change}) for key, old in settings.items()}
    with mock.patch.multiple(tuning, **replaced):
        return summary()


if __name__ == "__main__":
    warnings.simplefilter("ignore", td.TdfastWarning)
    table = {"as shipped": summary()}
    for name, value in tuning.FOR_ESTIMATES._asdict().items():
        table.update({f"{name} {change:+g}": moved(name, change) for change in (-value / 2, value / 2)})
    print(markdown(["constant", *table["as shipped"]], [[name, *row.values()] for name, row in table.items()]))
