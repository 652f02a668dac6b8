"""One series through single stages, whose workspaces a test can then read."""

import numpy as np

from tdfast._pipeline.options import specify
from tdfast._pipeline.plan import make_plan
from tdfast._pipeline.stages import Stages, rooms_for
from tdfast._run.rows import read_only


def loaded(x, nan_policy="propagate", **options):
    stages = Stages(make_plan(specify(options, 0, nan_policy)), len(x), 2)
    return stages, stages.load(read_only(np.ascontiguousarray(x)), np.array([0, len(x)]), 1)


def searched(x, nan_policy="propagate", **options):
    """Its mean, and the workspace as the search left it."""
    stages, chunk = loaded(x, nan_policy, **options)
    return stages.fit_mean(chunk, seasonal=True, changes=True), stages.mean_work(rooms_for(len(x))[0])
