"""Where a series has no values."""

import math

from kernels_jit.mean.model.state import Model
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper


@helper
def find_gaps(values: Floats, model: Model) -> int:
    """List the missing times, and return how many runs they form."""
    missing = runs = 0
    if model.state.missing:
        for t in range(model.state.count):
            if math.isnan(values[t]):
                runs += missing == 0 or model.gaps[missing - 1] < t - 1
                model.gaps[missing] = t
                missing += 1
    return runs


@helper
def missing_before(time: int, model: Model) -> int:
    """How many times before this one are missing."""
    low = 0
    high = model.state.missing
    while low < high:
        middle = (low + high) // 2
        if model.gaps[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def next_present(time: int, model: Model) -> int:
    """The first time from this one on that is not missing."""
    place = missing_before(time, model)
    while place < model.state.missing and model.gaps[place] == time:
        place += 1
        time += 1
    return time


@helper
def present_between(start: int, stop: int, model: Model) -> int:
    """How many values a stretch of time has."""
    return stop - start - missing_before(stop, model) + missing_before(start, model)


@helper
def bridge_gaps(values: Floats, model: Model) -> None:
    """Fill each gap with a line, for want of a model."""
    place = 0
    while place < model.state.missing:
        left = model.gaps[place] - 1
        right = next_present(left + 1, model)
        slope = (values[right] - values[left]) / (right - left)
        for t in range(left + 1, right):
            values[t] = values[left] + slope * (t - left)
        place += right - left - 1
