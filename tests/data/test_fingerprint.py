"""Results depend on what can change them, and on nothing else."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import loans, run, view, write_folder

from tragkraft.data import fingerprint
from tragkraft.data.schema.messages import message_texts

ROOT = Path(__file__).parents[2]
HASHES = {name: getattr(fingerprint, f"{name}_hash") for name in ("reading", "computing", "look")}


def hashes():
    for function in (*HASHES.values(), fingerprint.libraries):
        function.cache_clear()
    return {name: function() for name, function in HASHES.items()}


def changed(before):
    return {name for name, value in hashes().items() if value != before[name]}


@pytest.fixture
def before(monkeypatch):
    yield hashes()
    monkeypatch.undo()
    hashes()


def test_each_file_outdates_only_what_it_can_change(before, tmp_path, monkeypatch):
    for folder in ("data", "engine", "flows", "reports", "templates", "transforms"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(fingerprint, "_ROOT", tmp_path)
    for name, expected in {
        "templates/custom.css": {"look"},
        "templates/texts/messages/runs.de.toml": {"look"},
        "reports/bank/report.py": {"look"},
        "data/store/reporting/stamps.py": {"look"},
        "flows/cli/running.py": set(),
        "engine/capacity.py": {"computing"},
        "transforms/model/new.py": {"computing"},
        "transforms/load/intake.py": {"reading", "computing"},
    }.items():
        earlier = hashes()
        with (tmp_path / name).open("a") as file:
            file.write("# a comment\n")
        assert changed(earlier) == expected, name


def test_a_stored_text_counts_but_a_rules_title_does_not(before, monkeypatch):
    monkeypatch.setitem(message_texts("en"), "rule.jump", "Leap")
    assert changed(before) == set()
    monkeypatch.setitem(message_texts("en"), "calibration-refused", "No: {why}")
    assert changed(before) == {"reading", "computing"}


def test_an_upgrade_of_scipy_computes_again_and_the_manifest_names_it(
    before, tmp_path, monkeypatch
):
    data = write_folder(tmp_path / "data", {"A": loans()})
    run(data)
    real = fingerprint.version
    monkeypatch.setattr(fingerprint, "version", lambda n: "99.0" if n == "scipy" else real(n))
    hashes()
    run(data)
    assert len(view(data, "result.parts")) == 2
    named = json.loads((tmp_path / "out/manifest.json").read_text())["libraries"]
    assert (named["scipy"], named["numpy"]) == ("99.0", np.__version__)
