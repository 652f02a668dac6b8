"""What was taken for mean, in words."""

from typing import Any

import numpy as np

_NOTABLE = 0.05  # of the variance: a line that holds less is hardly there


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def in_words(shares: Any, steps: Any, degrees: Any, periods: Any) -> str:
    """A line for a result's repr, or nothing if no mean was fitted. The arguments have a value for each series."""
    fitted = shares > 0
    if not fitted.any():
        return ""
    trending = fitted & ((degrees > 1) | ((degrees == 1) & (steps + periods == 0) & (shares > _NOTABLE)))
    if shares.ndim:
        found = {"a trend": trending, "steps": fitted & (steps > 0), "a season": fitted & (periods > 0)}
        parts = [f"{name} in {np.count_nonzero(has):,}" for name, has in found.items() if has.any()]
        share = f"a median {np.median(shares[fitted]):.0%}"
    else:
        parts = ["a curved trend" if degrees > 1 else "a line"] * int(trending)
        parts += [f"{steps:,} steps" if steps > 1 else "a step"] * int(steps > 0)
        parts += [f"a season of {periods:.5g}"] * int(periods > 0)
        share = f"{shares:.0%}"
    return f"\nTaken for mean: {_listed(parts or ['no more than a line'])}; {share} of the variance."
