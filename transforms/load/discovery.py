"""Which files of a data folder are inputs, and which look as if they were meant to be."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from ...data.quarter import Quarter
from ...data.schema.findings import Finding, Severity
from ...data.schema.inputs import INPUT_KINDS
from ...data.schema.messages import Message
from ...data.schema.sources import SourceFile
from .reading.files import SUFFIXES, table_stem
from .reading.headings import folded

_NAMES = {name: name for name in INPUT_KINDS if name != "register"}
_NAMES["transition_matrix_percent"] = "transition_matrix"
_FOLDED = {folded(name): kind for name, kind in _NAMES.items()}
_LITTER = {"thumbs.db", "desktop.ini", "__macosx"}
_OTHER_TABLES = (
    *(".7z", ".bz2", ".rar", ".tar", ".tgz", ".xz"),
    *(".dat", ".dta", ".htm", ".html", ".json", ".sas7bdat", ".sav", ".xml"),
)


def entries(folder: Path) -> list[Path]:
    """What a folder holds, but for lock files and what file managers leave behind."""
    return [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "~$")) and path.name.lower() not in _LITTER
    ]


def tables_in(folder: Path) -> list[Path]:
    """The files of a bank's folder that the reader takes."""
    try:
        return [p for p in entries(folder) if p.suffix.lower() in SUFFIXES and not p.is_dir()]
    except OSError:
        return []


def _names_in(scope: str) -> list[str]:
    return [name for name, kind in _FOLDED.items() if INPUT_KINDS[kind].scope == scope]


def _resembled(stem: str, scope: str) -> str | None:
    names = _names_in(scope)
    close = [*get_close_matches(stem, names, n=1, cutoff=0.8), *(n for n in names if n in stem)]
    return _FOLDED[close[0]] if close else None


class Discovery:
    """The input `files` of a quarter, and `findings` about those that were not taken.

    `declared` are the kinds and paths of the files that the settings name.
    """

    def __init__(
        self, data: Path, quarter: Quarter | None, declared: Iterable[tuple[str, Path]] = ()
    ) -> None:
        self._data, self._quarter = data, quarter
        self._found: dict[tuple[str, str], list[SourceFile]] = {}
        self._declared = set(declared)
        self.findings: list[Finding] = []
        self._scan(data, "system")
        if quarter:
            self._scan(data / str(quarter), "quarter")
            for path in self._entries(data / str(quarter) / "register"):
                self._extract(path)
        series: list[SourceFile] = []
        for kind, path in sorted(self._declared):
            file = SourceFile(kind, self._name(path), (path,))
            if file in self._found.get((kind, ""), ()):
                continue
            if INPUT_KINDS[kind].wide:  # a history may come in any number of files
                series.append(file)
            else:
                self._take(kind, path, [path])
        self.files = [files[0] for _, files in sorted(self._found.items()) if self._single(files)]
        self.files += series

    def _name(self, path: Path) -> str:
        return path.relative_to(self._data).as_posix()

    def _add(self, severity: Severity, path: Path, message: Message, bank_id: str = "") -> None:
        self.findings.append(Finding.of(severity, message, bank_id, self._name(path)))

    def _take(self, kind: str, path: Path, paths: list[Path], bank_id: str = "") -> None:
        file = SourceFile(kind, self._name(path), tuple(paths), bank_id)
        self._found.setdefault((kind, bank_id), []).append(file)

    def _entries(self, folder: Path, bank_id: str = "") -> list[Path]:
        try:
            return entries(folder) if folder.is_dir() else []
        except OSError as error:
            message = Message("unreadable-file.folder", why=error.strerror)
            self._add("error", folder, message, bank_id)
            return []

    def _scan(self, folder: Path, scope: str) -> None:
        unsupported, near = [], []
        for path in self._entries(folder):
            suffix, stem = path.suffix.lower(), folded(path.name.split(".")[0])
            exact = _FOLDED.get(folded(table_stem(path)))
            if path.is_dir() or suffix not in (*SUFFIXES, *_OTHER_TABLES, ""):
                continue
            if (exact, path) not in self._declared and any(path == p for _, p in self._declared):
                continue
            if exact and INPUT_KINDS[exact].scope != scope:
                key = "stray-file.of-quarter" if scope == "system" else "stray-file.of-system"
                self._add("warning", path, Message(key, quarter=self._quarter))
            elif exact and suffix in SUFFIXES:
                self._take(exact, path, [path])
            elif suffix not in SUFFIXES and stem in _names_in(scope):
                unsupported.append((_FOLDED[stem], path))
            elif kind := _resembled(stem, scope):
                near.append((kind, path))
        for kind, path in unsupported:
            self._unsupported(path, (kind, "") in self._found or INPUT_KINDS[kind].advisory)
        for kind, path in near:
            message = Message("stray-file.near", kind=kind, suffix=path.suffix)
            self._add("note" if (kind, "") in self._found else "warning", path, message)

    def _unsupported(self, path: Path, harmless: bool, bank_id: str = "") -> None:
        message = Message("stray-file.format", formats=SUFFIXES)
        self._add("warning" if harmless else "error", path, message, bank_id)

    def _extract(self, path: Path) -> None:
        if not path.name.isprintable():
            name = self._name(path).encode(errors="replace").decode()
            self.findings.append(Finding.of("warning", Message("stray-file.name"), "", name))
        elif path.is_dir():
            members = self._entries(path, path.name)
            tables = tables_in(path)
            for member in members:
                if member not in tables:  # it may be a dataset, without which figures are wrong
                    harmless = member.suffix.lower() not in _OTHER_TABLES
                    self._unsupported(member, harmless, path.name)
            if tables:
                self._take("register", path, tables, path.name)
            else:
                self._add("warning", path, Message("stray-file.no-table"))
        elif path.suffix.lower() in SUFFIXES:
            self._take("register", path, [path], table_stem(path).strip())
        else:
            # A table fails its bank, unless the bank has also sent a file that can be read.
            table = path.suffix.lower() in _OTHER_TABLES
            twins = (path.with_suffix(suffix).exists() for suffix in ("", *SUFFIXES))
            self._unsupported(path, not table or any(twins), path.stem if table else "")

    def _single(self, files: list[SourceFile]) -> bool:
        if len(files) > 1:
            message = Message("duplicate-file", files=[file.name for file in files])
            severity: Severity = "warning" if INPUT_KINDS[files[0].kind].advisory else "error"
            self.findings.append(Finding.of(severity, message, files[0].bank_id, files[0].name))
        return len(files) == 1
