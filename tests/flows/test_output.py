"""Readers find a whole run, old or new, whatever happens while it is replaced."""

import errno
import json
import os
import sys
from pathlib import Path

import pytest
from support import SETTINGS, loans, run, write_folder

from tragkraft.data.errors import TragkraftError
from tragkraft.flows.runtime.output import output_folder
from tragkraft.reports.exports.files import pdf_names

NAMES = ("banks/A.pdf", "results.csv", "results.xlsx")


def publish(out, text, names=NAMES):
    with output_folder(out) as folder:
        for number, _ in enumerate(names):
            folder.stage(str(number), text.encode())
        keys = {name: str(number) for number, name in enumerate(names)}
        folder.commit(keys, [], {"run_id": text, "reports": {}})


def found(out):
    """The id of the run in the folder, which must be whole."""
    manifest = json.loads((out / "manifest.json").read_text())
    files = {p.relative_to(out).as_posix() for p in (*out.glob("r*"), *out.glob("banks/*"))}
    assert files == manifest["files"].keys()
    assert {(out / name).read_text() for name in files} == {manifest["run_id"]}
    return manifest["run_id"]


@pytest.fixture(params=["alone", "beside a folder"])
def out(request, tmp_path):
    """With another folder in it, the files are replaced in view, as on Windows and macOS."""
    publish(tmp_path / "out", "old")
    (tmp_path / "out/notes.txt").write_text("mine")
    if request.param != "alone":
        (tmp_path / "out/mine").mkdir()
    return tmp_path / "out"


def before_each_move(monkeypatch, action):
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda path, to: (action(path, to), replace(path, to)))


@pytest.mark.parametrize("name", [*NAMES, "manifest.json"])
def test_a_held_file_is_named_and_the_old_run_stays(out, name, monkeypatch):
    def held(path, target):
        if path.as_posix().endswith(name):
            raise PermissionError(errno.EACCES, "The file is in use")

    before_each_move(monkeypatch, held)
    for _ in range(2):
        with pytest.raises(TragkraftError, match=f"out/{name} cannot be replaced.*Close it"):
            publish(out, "new")
        assert found(out) == "old"
    monkeypatch.undo()
    inode = out.stat().st_ino
    publish(out, "new", NAMES[1:])
    assert (found(out), (out / "notes.txt").read_text(), out.stat().st_ino) == (
        "new",
        "mine",
        inode,
    )
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux exchanges folders")
def test_the_run_is_whole_at_every_moment(tmp_path, monkeypatch):
    publish(tmp_path / "out", "old")
    seen = []
    before_each_move(monkeypatch, lambda *_: seen.append(found(tmp_path / "out")))
    publish(tmp_path / "out", "new")
    assert (len(seen) > 2 * len(NAMES), set(seen), found(tmp_path / "out")) == (
        True,
        {"old"},
        "new",
    )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("moves", range(4, 12))
def test_after_a_kill_the_next_command_finds_the_old_run(out, moves, monkeypatch):
    if not (child := os.fork()):
        count = iter(range(moves, -1, -1))
        before_each_move(monkeypatch, lambda *_: next(count) or os.kill(os.getpid(), 9))
        try:
            publish(out, "new")
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -9
    with output_folder(out):
        assert (found(out), (out / "notes.txt").read_text()) == ("old", "mine")
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize(
    ("umask", "settings", "warnings"),
    [(0o022, "", 1), (0o027, "", 0), (0o022, "synthetic = true", 0)],
)
def test_real_output_that_all_can_read_draws_a_warning(tmp_path, caplog, umask, settings, warnings):
    data = write_folder(tmp_path / "data", {"A": loans()}, settings=f"{settings}\n{SETTINGS}")
    earlier = os.umask(umask)
    try:
        run(data)
    finally:
        os.umask(earlier)
    assert caplog.text.count("readable by all") == warnings


def test_no_two_banks_share_a_file_on_windows_or_macos():
    names = pdf_names(["ab", "AB", "é", "e\u0301", "con", "NUL.x", "Com1", "CONTI", "../a"])
    assert names["AB"] == "banks/AB.pdf"
    assert names["ab"].startswith("banks/ab~")
    assert names["é"].startswith("banks/é~")
    assert [names[bank] for bank in ("con", "NUL.x", "Com1", "CONTI", "../a")] == [
        f"banks/{name}.pdf" for name in ("%63on", "%4EUL.x", "%43om1", "CONTI", "%2E.%2Fa")
    ]
