"""Formats that are not read, known by how their files begin, so that a refusal can name them."""

import re
from collections.abc import Collection

from ....data.schema.messages import Message
from .report import UnreadableError

_SIGNATURES = {
    "7-Zip": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a\x07",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "tar": rb".{257}ustar[\0 ]",
    "PGP": rb"-----BEGIN PGP",
    "PDF": rb"%PDF-?",
    "RTF": rb"\{\\rtf",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0",
    "SAS": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
    "SPSS": rb"\$FL[23]@",
    "R": rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]",
    "Python pickle": rb"\x80[\x04\x05]\x95",
    "Arrow/Feather": rb"ARROW1|FEA1",
    "Avro": rb"Obj\x01",
    "HDF5": rb"\x89HDF",
    "SQLite": rb"SQLite format 3\0",
    "DuckDB": rb".{8}DUCK.\0",
    "Access": rb"\0\x01\0\0Standard (Jet|ACE) DB",
    "dBase": rb"[\x03\x30\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f]...\0",
    "SYLK": rb"ID;P[^\n]*\n[A-Z];",
    "HTML": rb"(?i:\s*(?:<[?!][^>]*>\s*)*<(?:html|head|body|table|meta|style|div)\b)",
    "MHTML": rb"MIME-Version:",
    "Excel 2003 XML": rb"\s*<\?xml.*urn:schemas-microsoft-com:office:spreadsheet",
    "XML": rb"\s*(?:<\?xml|<[\w:]+(?:\s+xmlns|>\s*<))",
    "JSON": rb"""\s*(?:\[\s*)?(?:\{\s*"|\[\s*["{\[])""",
}
_PATTERNS = {name: re.compile(pattern, re.DOTALL) for name, pattern in _SIGNATURES.items()}
_ZIPPED = {
    "word/document.xml": "Word",
    "ppt/presentation.xml": "PowerPoint",
    "Index/Document.iwa": "Apple Numbers",
}


def refuse_other_format(content: bytes) -> None:
    """Refuse a file, or its decoded text, that begins like a format which is not read."""
    head = content[:1024]
    _refuse(next((name for name, pattern in _PATTERNS.items() if pattern.match(head)), None))


def refuse_other_document(members: Collection[str]) -> None:
    """Refuse a zip archive that is the document of another program."""
    _refuse(next((name for member, name in _ZIPPED.items() if member in members), None))


def _refuse(name: str | None) -> None:
    if name:
        raise UnreadableError(Message("unreadable-file.format", format=name))
