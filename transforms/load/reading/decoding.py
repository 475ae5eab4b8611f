"""Bytes in any usual encoding to UTF-8 with plain line ends."""

import codecs
import re

import numpy as np

from ....data.schema.messages import Message
from .report import Report, UnreadableError, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = {
    "cp1250": "AL BA CZ HR HU ME PL RO SI SK",
    "cp1251": "BG BY MK RS RU UA",
    "cp1253": "CY GR",
    "cp1254": "TR",
    "cp1257": "EE LT LV",
}
_SAMPLE_BYTES = 8192
_LATIN_LETTER_IN_UTF8 = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")


def code_page_of(country: str) -> str:
    """The code page in which Windows saves text in a country."""
    return next((page for page, users in _CODE_PAGES.items() if country in users.split()), "cp1252")


def decode(content: bytes, declared: str | None, country: str, report: Report) -> bytes:
    """The text as UTF-8. Where it is not Unicode and undeclared, `country` gives its code page."""
    encoding = _marked_encoding(content)
    if encoding is None and not _is_utf8(content):
        encoding = declared or _assume_code_page(content, country, report)
    if encoding is not None:
        content = _text(content, encoding, report).encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := content.find(b"\0")) >= 0:
        line = content.count(b"\n", 0, position) + 1
        raise UnreadableError(Message("unreadable-file.null-bytes"), line)
    return content.rstrip(b"\x1a")  # the end-of-file mark of DOS


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without its mark: headings are mostly ASCII, so every other byte is null.
    even, odd = content[0:64:2].count(0), content[1:64:2].count(0)
    if abs(even - odd) > len(content[:64]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _assume_code_page(content: bytes, country: str, report: Report) -> str:
    page = code_page_of(country)
    latin = page in ("cp1250", "cp1252")
    first = int((np.frombuffer(content, np.uint8) > 127).argmax())
    sample = content[max(0, first - 20) : first + _SAMPLE_BYTES]
    damaged = sample.decode(errors="replace").count("\ufffd")
    if latin and len(_LATIN_LETTER_IN_UTF8.findall(sample)) >= damaged:
        return "utf-8"  # with some damage, which decoding will name
    text = sample.decode(page, errors="replace")
    word = re.findall(r"\w*[^\x00-\x7f]\w*", text[:60])[0]
    # Latin text hardly has four accented letters in a row.
    foreign = latin and re.search(r"[^\x00-\x7f]{4}", text)
    setting = _declare_encoding("cp1250", report)
    message = Message("encoding.assumed", page=page, word=shown(word), setting=setting)
    report.add("warning" if foreign else "note", message, content.count(b"\n", 0, first) + 1)
    return page


def _text(content: bytes, encoding: str, report: Report) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, errors="replace").count("\n") + 1
        name, setting = encoding.removesuffix("-sig"), _declare_encoding("cp850", report)
        message = Message("encoding.invalid", encoding=name, setting=setting)
        raise UnreadableError(message, line) from None


def _declare_encoding(example: str, report: Report) -> Message:
    return report.setting(f'encoding = "{example}"', Message("encoding.other"))
