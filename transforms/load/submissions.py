"""Identify input files by content, and read them for the store."""

import hashlib
import zlib
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from ...data.fingerprint import file_hash, fingerprint
from ...data.quarter import Quarter
from ...data.schema.findings import Finding
from ...data.schema.sources import Source, SourceFile
from ...data.settings import Settings
from ...data.store.archive import joint_hash
from ...data.store.inputs import FOLDER, ReadSubmission, Submission
from .intake import read_source, reading_key
from .reading import limits


def identify(file: SourceFile, settings: Settings, quarter: Quarter) -> Submission:
    """A file with its hashes and its source id, which covers its bytes and how they are read."""
    hashes = tuple(_hash_if_taken(path) for path in file.paths)
    sha256 = joint_hash(list(zip((path.name for path in file.paths), hashes, strict=True)))
    key = reading_key(file, settings, quarter), size_of(file)
    return Submission(fingerprint(file.kind, file.name, sha256, key), file, hashes, sha256)


def size_of(file: SourceFile) -> int:
    """The bytes of all its paths."""
    return sum(path.stat().st_size for path in file.paths if path.exists())


def folder_findings(findings: Sequence[Finding], quarter: Quarter) -> ReadSubmission:
    """The findings about a quarter's folder, as a source of their own.

    They are stored like a file, so that the store alone tells why a bank was left out.
    """
    key = fingerprint(quarter, findings)
    found = Submission(key, SourceFile(FOLDER, str(quarter), ()), (), key)
    return ReadSubmission(found, Source(pa.table({}), tuple(findings), 0, 0, 0), ())


def read_submissions(
    submissions: Sequence[Submission], settings: Settings, quarter: Quarter
) -> list[ReadSubmission]:
    """Read and check files, and compress their bytes for the archive."""
    batch = []
    for submission in submissions:
        source = read_source(submission.file, settings, quarter)
        compressed = tuple(
            _compressed(path, sha256)
            for path, sha256 in zip(submission.file.paths, submission.hashes, strict=True)
        )
        batch.append(ReadSubmission(submission, source, compressed))
    return batch


def _hash_if_taken(path: Path) -> str:
    """A file that is too large or cannot be opened gets no hash, and is not archived.

    It fails only its own bank, with the reader's finding.
    """
    try:
        return (
            file_hash(path) if path.is_file() and path.stat().st_size <= limits.FILE_BYTES else ""
        )
    except OSError:
        return ""


def _compressed(path: Path, sha256: str) -> bytes:
    if not sha256:
        return b""
    with path.open("rb") as file:
        content = file.read(min(path.stat().st_size, limits.FILE_BYTES) + 1)
    if hashlib.sha256(content).hexdigest() != sha256:
        raise OSError(f"{path} changed while it was read")
    return zlib.compress(content, level=1)
