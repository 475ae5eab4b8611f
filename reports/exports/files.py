"""Names and formats of the files that a run writes."""

import csv
import re
from collections.abc import Iterable
from unicodedata import normalize
from urllib.parse import quote

import pandas as pd

from ...data.fingerprint import fingerprint

_LONGEST_NAME = 200  # bytes; file systems allow 255
# The names that Windows keeps for devices, with any extension.
_DEVICE = r"(?:CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(?:COM|LPT)[\d¹²³]) *(?:\.|$)"
_UNSAFE = re.compile(rf'^\.|^(?={_DEVICE}).|[\x00-\x1f/\\:*?"<>|%]', re.IGNORECASE)
_FORMULA = re.compile(r"^(?=\s*[=+\-@]|[\t\r])")


def pdf_name(bank_id: str) -> str:
    """The bank's report within the output folder. No id leads anywhere else, on any system."""
    name = _UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", bank_id)
    if len(name.encode()) > _LONGEST_NAME:
        name = f"{quote(name)[:100]}-{fingerprint(bank_id)}"
    return f"banks/{name}.pdf"


def pdf_names(bank_ids: Iterable[str]) -> dict[str, str]:
    """Each bank's `pdf_name`, with a hash added where Windows or macOS would see one name twice."""
    names, taken = {}, set()
    for bank_id in sorted(bank_ids):
        name = pdf_name(bank_id)
        # Upper case first, since Windows compares so, and it joins more letters than casefold.
        folded = normalize("NFD", name).upper().casefold()
        names[bank_id] = f"{name[:-4]}~{fingerprint(bank_id)[:8]}.pdf" if folded in taken else name
        taken.add(folded)
    return names


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 CSV in which text that a spreadsheet would run as a formula gets an apostrophe."""
    texts = table.select_dtypes(include=["str", "object"]).astype("str")
    safe = table.assign(
        **{str(name): texts[name].str.replace(_FORMULA, "'", regex=True) for name in texts}
    )
    return safe.to_csv(index=False, lineterminator="\r\n", quoting=csv.QUOTE_MINIMAL).encode()
