"""Released modules that have moved. Their old names still import them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "tragkraft.reports.comparison": "tragkraft.reports.system.comparison",
    "tragkraft.reports.index": "tragkraft.reports.system.index",
    "tragkraft.reports.workbook": "tragkraft.reports.exports.workbook",
    "tragkraft.transforms.anacredit": "tragkraft.transforms.load.anacredit",
    "tragkraft.transforms.intake": "tragkraft.transforms.load.intake",
    "tragkraft.transforms.nace": "tragkraft.transforms.load.nace",
}


class _OldNames:
    """Python's finder and loader for the `MOVED` modules."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


sys.meta_path.append(_OldNames())
