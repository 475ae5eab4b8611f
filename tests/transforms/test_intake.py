import pickle

import pytest
from source_views import column, found, said

from tragkraft.data.errors import TragkraftError
from tragkraft.data.quarter import Quarter, quarters_in
from tragkraft.data.schema.inputs import INPUT_KINDS
from tragkraft.data.schema.kinds import Column, InputKind
from tragkraft.data.schema.register import REGISTER
from tragkraft.data.settings import Settings, load_settings
from tragkraft.data.settings.base import validated
from tragkraft.transforms.load.intake import discover, read_source, read_table, reading_key

QUARTER = Quarter(2025, 2)


def folder_with(data, *names, content="obligor_id;exposure\n1;2.155\n"):
    for name in names:
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        (data / name).write_text(content)
    return discover(data, QUARTER)


def test_discovery_takes_every_input_and_leaves_the_rest(tmp_path):
    files, findings = folder_with(
        tmp_path,
        *("README.txt", "logo.png", "early_warning.csv", "tragkraft.duckdb", "2025Q1/banks.csv"),
        *("Master Scale.XLSX", "transition_matrix_percent.csv", "2025Q2/banks.parquet"),
        *(
            f"2025Q2/register/{name}"
            for name in ("B.1.txt", "A/x.csv", "A/y.csv", "~$B.xlsx", ".b")
        ),
    )
    assert findings == []
    assert [(f.kind, f.bank_id, f.name, len(f.paths)) for f in files] == [
        ("banks", "", "2025Q2/banks.parquet", 1),
        ("master_scale", "", "Master Scale.XLSX", 1),
        ("register", "A", "2025Q2/register/A", 2),
        ("register", "B.1", "2025Q2/register/B.1.txt", 1),
        ("transition_matrix", "", "transition_matrix_percent.csv", 1),
    ]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["2025Q2/register/A.csv", "2025Q2/register/A.xlsx"], ("error", "duplicate-file", "A")),
        (["2025Q2/register/A.csv", "2025Q2/register/A/x.csv"], ("error", "duplicate-file", "A")),
        (["macro.csv", "macro.txt"], ("error", "duplicate-file", "")),
        (["2025Q2/register/A.dta"], ("error", "stray-file", "A")),
        (["2025Q2/register/letter.pdf"], ("warning", "stray-file", "")),
        (["2025Q2/positions.sav"], ("error", "stray-file", "")),
        (["2025Q2/postions.csv"], ("warning", "stray-file", "")),
        (["2025Q2/small_loans_final.csv"], ("warning", "stray-file", "")),
        (["positions.csv"], ("warning", "stray-file", "")),
    ],
)
def test_no_likely_input_is_passed_over_in_silence(tmp_path, names, expected):
    files, findings = folder_with(tmp_path, *names)
    assert (files, [(f.severity, f.rule, f.bank_id) for f in findings]) == ([], [expected])


def test_a_banks_format_wins_and_changes_only_its_key(tmp_path):
    files, _ = folder_with(tmp_path, "2025Q2/register/A.csv", "2025Q2/register/B.csv")
    refused = read_source(files[0], Settings(), QUARTER)
    assert refused.findings[0].bank_id == "A"
    assert '[input.banks."A"]' in said(refused, "ambiguous-number")
    common = {"decimal": ".", "files": {"register": {"decimal": ","}}}
    before, after = (
        Settings(input=common),
        Settings(input=common | {"banks": {"A": {"decimal": "."}}}),
    )
    assert [read_source(file, after, QUARTER).amount_used for file in files] == [2.155, 2155]
    same = [reading_key(f, before, QUARTER) == reading_key(f, after, QUARTER) for f in files]
    assert same == [False, True]
    assert Settings.model_validate_json(after.model_dump_json()) == after


def test_the_reading_key_follows_what_the_reading_depends_on(tmp_path):
    files, _ = folder_with(
        tmp_path, "macro.csv", "2025Q2/register/A.csv", "2025Q2/register/B/x.csv"
    )

    def changed(quarter=QUARTER, **settings):
        keys = ((reading_key(f, Settings(**settings), quarter), f) for f in files)
        return [key != reading_key(file, Settings(), QUARTER) for key, file in keys]

    assert changed(levels=[0.9], nace_revision="2") == [False, False, False]
    assert changed(nace_revision="2.1") == changed(sectors={"a": ["C"]}) == [False, True, True]
    assert changed(Quarter(2025, 3)) == [False, True, True]


@pytest.mark.parametrize(
    "declared",
    [
        {"encoding": "klingon"},
        {"delimiter": '"'},
        {"files": {"loans": {}}},
        {"banks": {"A": {"percent": ["PD!"]}}},
        {"columns": {"exposure": "Obligo"}},
    ],
)
def test_faulty_format_settings_are_refused(declared):
    with pytest.raises(TragkraftError, match="input"):
        validated({"input": declared}, Settings, "tragkraft.toml")


@pytest.mark.parametrize("kind", INPUT_KINDS.values(), ids=INPUT_KINDS)
def test_a_header_alone_is_a_valid_empty_table(tmp_path, kind):
    names = [c.name for c in kind.columns if c.name not in (kind.wide or ())]
    (tmp_path / "t.csv").write_text(",".join(names) + "\n")
    source = pickle.loads(pickle.dumps(read_table(tmp_path / "t.csv", kind, Settings())))
    assert [f.rule for f in source.findings] == ["empty-extract"] * (kind is REGISTER)
    assert (source.table.shape, source.rows_read) == ((0, len(kind.columns) + 1), 0)


def test_a_missing_file_or_a_folder_is_a_finding(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        assert found(read_table(path, REGISTER, Settings()), "error") == [("unreadable-file", None)]


def test_extra_columns_are_kept_as_fractions(tmp_path):
    kind = InputKind("portfolio", "bank", (*REGISTER.columns, Column("sector", "text")))
    (tmp_path / "t.csv").write_text("obligor_id;exposure;W_Us;w_japan\n1;5;0,25;\n2;5;2;0\n")
    source = read_table(tmp_path / "t.csv", kind, Settings(), extra_prefix="w_")
    assert (column(source, "w_Us"), column(source, "w_japan")) == ([0.25], [None])
    assert found(source, "error") == [("out-of-range", 3)]


def test_a_code_that_spans_sectors_is_a_warning(tmp_path):
    (tmp_path / "t.csv").write_text("obligor_id,exposure,nace\n1,5,C\n2,5,F\n")
    source = read_table(tmp_path / "t.csv", REGISTER, Settings(sectors={"a": ["10", "F"]}))
    assert (found(source, "warning"), column(source, "nace")) == ([("coarse-nace", 2)], ["C", "F"])


@pytest.fixture
def example(shared):
    return lambda name: read_table(shared / "inputs" / name, REGISTER, Settings())


@pytest.mark.parametrize(
    "name",
    [
        *("clean.csv", "german-numbers.csv", "title-and-total.csv", "excel-unicode-text.txt"),
        *("cp1252.csv", "headers.csv", "percent-pd.csv", "nace-oenb.csv", "nace-mixed.csv"),
        *("nace-as-float.csv", "apostrophe-ids.csv", "not-applicable.csv"),
    ],
)
def test_examples_that_equal_the_clean_one(example, name):
    def loans(source):
        frame = source.table.drop(["line"]).to_pandas().fillna({"collateral": 0})
        return frame.assign(name=frame["name"].str.replace("Č", "C"))

    source = example(name)
    frame = loans(source)
    assert frame.equals(loans(example("clean.csv")))
    assert found(source, "error") == found(source, "warning") == []
    assert (("total-row", 10) in found(source, "note")) == (name == "title-and-total.csv")
    assert source.amount_used == pytest.approx(4751625.97, abs=1e-6)
    loss = (frame["exposure"] - frame["collateral"]).clip(lower=0) @ frame["pd"]
    assert loss == pytest.approx(25339.0589, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "severity", "rule", "lines", "words"),
    [
        ("nace-ambiguous.csv", "warning", "bad-nace", {2}, "01.41 or 14.1"),
        ("ids-scientific.csv", "error", "damaged-id", {2, 3}, "scientific notation"),
        ("pd-as-percent-numbers.csv", "error", "out-of-range", {2, 4, 5}, 'percent = ["pd"]'),
        ("one-bad-number.csv", "error", "bad-number", {4}, "48o000"),
        ("thousands-or-decimals.csv", "error", "ambiguous-number", {2}, 'decimal = ","'),
        ("ragged-last-row.csv", "error", "ragged-row", {7}, "7 fields where the header has 6"),
    ],
)
def test_examples_with_a_fault(example, name, severity, rule, lines, words):
    source = example(name)
    assert {(f.severity, f.rule, f.line) for f in source.findings} == {
        (severity, rule, line) for line in lines
    }
    assert words in said(source, rule)


@pytest.mark.parametrize("case", ["development-banks", "vermont-lenders", "worked-example"])
def test_the_cases_read_without_losing_a_row(shared, case):
    data = shared / "cases" / case
    settings = load_settings(data)
    for quarter in quarters_in(data):
        files, findings = discover(data, quarter)
        assert findings == []
        for file in files:
            source = read_source(file, settings, quarter)
            assert (found(source, "error"), source.rows_reported) == ([], 0)
            if not INPUT_KINDS[file.kind].wide:
                assert source.rows_used == len(file.paths[0].read_bytes().splitlines()) - 1
