"""The dictionary of columns: the type, unit and meaning of every column of the store's views.

Each module of this package lists its `VIEWS`. They give the comments in the store, the columns of
the output files, the workbook's formats and definitions, and docs/columns.md.
"""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from .fields import View


@cache
def views() -> dict[str, View]:
    """Every view by name, with the columns that other modules add to it."""
    modules = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
    parts: list[View] = [view for module in modules for view in getattr(module, "VIEWS", ())]
    whole = {v.name: View(v.name, v.meaning, *v.fields.values()) for v in parts if v.meaning}
    for part in parts:
        whole[part.name].fields |= part.fields
    return whole
