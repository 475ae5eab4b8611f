import tomllib

import pandas as pd
import pytest
from support import write

from tragkraft.data.quarter import Quarter
from tragkraft.data.settings import Settings
from tragkraft.transforms.load.intake import discover, read_source

QUARTER = Quarter.parse("2025Q2")


@pytest.fixture
def load(tmp_path):
    """Write files into a data folder and read them. Gives tables by kind, findings and settings."""

    def load(files, toml=""):
        settings = Settings(**tomllib.loads(toml))
        for name, content in files.items():
            path = write(tmp_path / name, "" if isinstance(content, bytes) else content)
            if isinstance(content, bytes):
                path.write_bytes(content)
        found, findings = discover(tmp_path, QUARTER, settings)
        tables = {}
        for file in found:
            source = read_source(file, settings, QUARTER)
            assert source.rows_read == source.rows_used + source.rows_reported
            assert source.findings or not source.rows_reported
            tables.setdefault(file.kind, []).append(source.table.to_pandas())
            findings += source.findings
        joined = {kind: pd.concat(own, ignore_index=True) for kind, own in tables.items()}
        return joined, findings, settings

    return load
