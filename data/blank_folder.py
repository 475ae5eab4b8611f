"""A new data folder, with commented settings and empty input files."""

from importlib.resources import files
from pathlib import Path

from .quarter import Quarter
from .schema.inputs import INPUT_KINDS
from .schema.kinds import InputKind
from .schema.register import REGISTER
from .settings import SETTINGS_FILE, Settings
from .settings.describe import commented_toml

_USUAL = ("master_scale", "rating_map", "insolvencies", "market_history", "decisions", "successors")
_USUAL_BY_QUARTER = (
    "banks",
    "loan_book",
    "returns",
    "repricing",
    "yield_curve",
    "small_loans",
    "positions",
)


def header(kind: InputKind) -> str:
    """The first line of an empty file of this kind."""
    names = [column.name for column in kind.columns if column.name not in (kind.wide or ())]
    return ",".join([*names, *(["ir:EUR:5Y", "fx:USD"] if kind.wide else [])]) + "\n"


def example_scenarios() -> dict[str, str]:
    """The shipped scenarios' texts, by their path in a data folder."""
    examples = sorted((files(__package__) / "scenarios").iterdir(), key=lambda file: file.name)
    return {f"scenarios/{file.name}": file.read_text("utf-8") for file in examples}


def write_blank_folder(folder: Path, quarter: Quarter) -> list[Path]:
    """Fill a data folder, and return the files written. One that exists is left as it is."""
    contents = {SETTINGS_FILE: commented_toml(Settings), "extract_template.csv": header(REGISTER)}
    contents |= {f"{name}.csv": header(INPUT_KINDS[name]) for name in _USUAL}
    contents |= {f"{quarter}/{name}.csv": header(INPUT_KINDS[name]) for name in _USUAL_BY_QUARTER}
    (folder / str(quarter) / "register").mkdir(parents=True, exist_ok=True)
    written = []
    for name, text in (contents | example_scenarios()).items():
        path = folder / name
        # The same input in another format would clash with an empty CSV.
        if not any(path.parent.glob(f"{path.stem}.*")):
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, "utf-8")
            written.append(path)
    return written
