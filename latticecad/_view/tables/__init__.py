"""Every result as tables of text, for the terminal and the report alike."""

import pkgutil
from importlib import import_module

from latticecad._view.tables.table import Table, tables_for


def tables_of(result: object) -> list[Table]:
    """Return a result's tables, importing table modules only until one handles its type.

    Each module loads its solvers, so they are tried in reverse order of name, with waves first.
    """
    for name in sorted((module.name for module in pkgutil.iter_modules(__path__)), reverse=True):
        if tables := tables_for(result):
            return tables
        import_module(f"{__name__}.{name}")
    return tables_for(result)
