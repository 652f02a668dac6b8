"""The table of the methods as data. Nothing in it is imported until it is used."""

import dis
import functools
import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tdfast._methods.method import Method

_TABLE = "tdfast._methods.table"


@functools.cache
def homes() -> dict[str, str]:
    """The module of each public name. They come from the table's bytecode, which every kind of install has."""
    found: Any = importlib.util.find_spec(_TABLE)
    named = {}
    home = ""
    for instruction in dis.get_instructions(found.loader.get_code(_TABLE)):
        if instruction.opname == "IMPORT_NAME":
            home = instruction.argval
        elif instruction.opname == "IMPORT_FROM":
            named[instruction.argval] = home
    return named


def methods() -> list["Method"]:
    """All of them, imported."""
    return [importlib.import_module(home).METHOD for home in dict.fromkeys(homes().values())]
