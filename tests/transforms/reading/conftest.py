import pytest

from tragkraft.data.schema.inputs import INPUT_KINDS
from tragkraft.data.settings import Settings
from tragkraft.transforms.load.intake import read_table


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as a file of some kind. Every result must account for all its rows."""
    path = tmp_path_factory.mktemp("reading") / "table.csv"

    def read(content, kind="register", *, country="AT", **declared):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = read_table(path, INPUT_KINDS[kind], Settings(country=country, input=declared))
        assert source.rows_read == source.rows_used + source.rows_reported
        assert source.rows_used == source.table.num_rows
        assert source.amount_read == pytest.approx(source.amount_used + source.amount_reported)
        assert source.findings or not source.rows_reported
        return source

    return read
