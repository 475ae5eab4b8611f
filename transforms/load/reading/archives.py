"""Files packed with zip or gzip. Nothing is unpacked beyond the limits, or onto the disk."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from ....data.schema.messages import Message
from . import limits
from .report import UnreadableError

# What Python's unpackers raise for damaged content.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
_LITTER = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$)")


def gunzip(content: bytes) -> bytes:
    """The content of a gzip file."""
    try:
        with gzip.open(io.BytesIO(content)) as file:
            # The size that a gzip file states is not binding, so it is counted as it comes.
            size = 0
            while size <= limits.FILE_BYTES and (chunk := file.read(1 << 22)):
                size += len(chunk)
            if size > limits.FILE_BYTES:
                raise UnreadableError(Message("too-large.gzip", limit=limits.FILE_BYTES))
            file.seek(0)
            return file.read()
    except DAMAGE:
        raise UnreadableError(Message("unreadable-file.archive")) from None


def open_zip(content: bytes) -> zipfile.ZipFile:
    """A zip archive or zipped workbook, once its sizes are known to be within the limits."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except DAMAGE:
        raise UnreadableError(Message("unreadable-file.archive")) from None
    members = archive.infolist()
    limits.enforce(len(members), limits.ARCHIVE_MEMBERS, "members")
    limits.enforce(sum(m.file_size for m in members), limits.EXPANDED_BYTES, "unpacked-bytes")
    if any(member.flag_bits & 1 for member in members) or _is_locked_document(archive):
        raise UnreadableError(Message("unreadable-file.password"))
    return archive


def _is_locked_document(archive: zipfile.ZipFile) -> bool:
    """OpenDocument encrypts the members itself, and says so in its manifest."""
    listing = [m for m in archive.infolist() if m.filename == "META-INF/manifest.xml"]
    return any(b"encryption-data" in unzip(archive, member) for member in listing)


def members_of(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files of an archive by name, but for what file managers leave behind."""
    files = (m for m in archive.infolist() if not (m.is_dir() or _LITTER.search(m.filename)))
    return sorted(files, key=lambda member: member.filename)


def is_named(member: zipfile.ZipInfo, name: str) -> bool:
    """Whether `name` is the member's path or its file name."""
    return name in (member.filename, PurePosixPath(member.filename).name)


def unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """One file of an archive, which may be as large as a file that is not packed."""
    limits.enforce(member.file_size, limits.FILE_BYTES, "unpacked-bytes")
    try:
        return read_member(archive, member.filename)
    except DAMAGE:
        raise UnreadableError(Message("unreadable-file.archive")) from None


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """A member's content. No more is unpacked than the size that the archive states for it."""
    with archive.open(name) as file:
        return file.read(archive.getinfo(name).file_size + 1)
