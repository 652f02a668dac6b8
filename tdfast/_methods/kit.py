"""What most methods need from the layers below, in one place."""

from kernels_jit.statistics.partial_sums import AROUND_LEVEL, AROUND_LINE, AROUND_ZERO
from tdfast._methods.method import Command, Flag, Method
from tdfast._panel import FrameOptions, as_panel
from tdfast._panel.calendar import Uneven
from tdfast._panel.labels import Coordinate
from tdfast._panel.panel import Panel
from tdfast._panel.timeline import Timeline
from tdfast._pipeline.batch import Estimates, estimate
from tdfast._pipeline.keywords import Keywords, Options, Running
from tdfast._pipeline.loading import Source
from tdfast._pipeline.nulls import cautious_variances, estimate_null, freedom_of, null_plan, take_null
from tdfast._pipeline.option_help import takes
from tdfast._pipeline.options import check_names, specify
from tdfast._pipeline.plan import Plan, make_plan
from tdfast._pipeline.running import run_plan
from tdfast._pipeline.stages import Stages
from tdfast._results.base import Estimated, Result, labelled_fields, result_class
from tdfast._results.hypotheses import TEST_COLUMNS, Verdict, VerdictOnValue
from tdfast._results.sample import Line, sample_of
from tdfast._run.advice import Advice
from tdfast._run.chunks import Execution
from tdfast._run.entry import run
from tdfast._run.gridding import Timed
from tdfast._run.lazy import Fields
from tdfast._run.rows import Rows
from tdfast._run.status import Status

__all__ = [
    "AROUND_LEVEL",
    "AROUND_LINE",
    "AROUND_ZERO",
    "TEST_COLUMNS",
    "Advice",
    "Command",
    "Coordinate",
    "Estimated",
    "Estimates",
    "Execution",
    "Fields",
    "Flag",
    "FrameOptions",
    "Keywords",
    "Line",
    "Method",
    "Options",
    "Panel",
    "Plan",
    "Result",
    "Rows",
    "Running",
    "Source",
    "Stages",
    "Status",
    "Timed",
    "Timeline",
    "Uneven",
    "Verdict",
    "VerdictOnValue",
    "as_panel",
    "cautious_variances",
    "check_names",
    "estimate",
    "estimate_null",
    "freedom_of",
    "labelled_fields",
    "make_plan",
    "null_plan",
    "result_class",
    "run",
    "run_plan",
    "sample_of",
    "specify",
    "take_null",
    "takes",
]
