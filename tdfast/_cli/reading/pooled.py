"""The columns of a long table that one regression is to pool."""

from typing import Any

import numpy as np

from tdfast._cli.reading.clocks import times_among
from tdfast._cli.reading.codes import likely_codes
from tdfast._cli.reading.series import positions
from tdfast._cli.reading.settings import Reading
from tdfast._cli.reading.stacks import key_numbers
from tdfast._support.extras import require


def long_table(content: Any, reading: Reading, options: dict[str, Any], log: bool, difference: bool) -> Any:
    """An Arrow table of the columns that the flags name. Their names are put in the `options`."""
    if not isinstance(content, list) or not (reading.by and reading.time):
        raise ValueError("this command needs a long table, with --by and --time")
    if log or difference:
        raise ValueError("--log and --difference do not apply to a pooled regression")
    names = [column.name for column in content]
    used = positions([options["y"]], names, "--y")[:1] + positions(options["x"], names, "--x")
    table = {names[j]: content[j].numbers() for j in used}
    for name, values in table.items():
        if not reading.keep_codes and (codes := likely_codes(values)):
            reading.note(
                f"column {name!r} holds {codes[0]:.7g}; if that means missing, pass --na-values={codes[0]:.7g}"
            )
    places = positions([reading.time], names, "--time")
    times = times_among(content, places, [j for j in places if content[j].kind in ("numbers", "index")], True, reading)
    if times is None:
        raise ValueError(f"--time must name numbers or dates, got {reading.time!r}")
    table["--by"] = key_numbers([content[j] for j in positions(reading.by, names, "--by")])
    table["--time"] = (
        times.values.astype("datetime64[us]") if times.values.dtype.kind == "M" else np.asarray(times.values)
    )
    options |= {"y": names[used[0]], "x": [names[j] for j in used[1:]], "by": "--by", "time": "--time"}
    return require("pyarrow", "cli").table(table)
