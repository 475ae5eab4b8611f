"""Names and formats of the files that a run writes."""

import csv
import re
from urllib.parse import quote

import pandas as pd

from ...data.fingerprint import fingerprint

_LONGEST_NAME = 200  # bytes; file systems allow 255
_FORMULA = re.compile(r"^(?=\s*[=+\-@]|[\t\r])")


def pdf_name(bank_id: str) -> str:
    """The bank's report within the output folder. No id leads anywhere else."""
    name = re.sub(r'^\.|[\x00-\x1f/\\:*?"<>|%]', lambda m: f"%{ord(m[0]):02X}", bank_id)
    if len(name.encode()) > _LONGEST_NAME:
        name = f"{quote(name)[:100]}-{fingerprint(bank_id)}"
    return f"banks/{name}.pdf"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 CSV in which text that a spreadsheet would run as a formula gets an apostrophe."""
    texts = table.select_dtypes(include=["str", "object"]).astype("str")
    safe = table.assign(
        **{str(name): texts[name].str.replace(_FORMULA, "'", regex=True) for name in texts}
    )
    return safe.to_csv(index=False, lineterminator="\r\n", quoting=csv.QUOTE_MINIMAL).encode()
