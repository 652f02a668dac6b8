"""The keywords that the public functions share, as types. `tdfast.lrv` describes them."""

import datetime
from collections.abc import Sequence
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from tdfast._panel import FrameOptions
from tdfast._support.kinds import Axis, NanPolicy
from tdfast.theory._families import KernelLike


class Running(TypedDict, total=False):
    """How to read and run."""

    axis: Axis
    nan_policy: NanPolicy
    workers: int | None
    progress: bool


class SumOptions(TypedDict, total=False):
    """What shapes the paper's sums."""

    differencing: Literal["tight", "loose", "none"] | float
    order: int | None
    sequence: ArrayLike | None
    kernel: KernelLike | None
    q: int | None
    divisor: Literal["differences", "n"]


class DifferencingOptions(SumOptions, FrameOptions, total=False):
    """What shapes the difference statistics."""

    trim: int | Literal["auto"]


class MeanOptions(FrameOptions, total=False):
    """What shapes the fitted mean."""

    detrend: bool | Literal["steps", "smooth"] | None
    period: str | float | datetime.timedelta | Sequence[str | float | datetime.timedelta] | None


class Options(DifferencingOptions, MeanOptions, total=False):
    """All estimator options."""

    bandwidth: str | ArrayLike
    max_dependence: int | None
    prewhiten: bool | Literal["global", "local", "var"] | None


class Keywords(Options, Running, total=False):
    """All that an estimator takes."""
