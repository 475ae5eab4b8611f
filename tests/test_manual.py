"""The tutorial does what it says, and the manual is whole."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from support import invoke, write
from typer.main import get_command

from tragkraft.flows.cli import app, running
from tragkraft.flows.pipeline import run_job

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STEP = re.compile(r"(?:as `(\S+)`:\n\n```\w+|```console)\n(.*?)```", re.DOTALL)


def without_prefect(job):
    """The stages in this process. Only the scenario's reports are rendered, to save time."""
    job = replace(job, pdf=bool(job.scenario), processes=1)
    running.print_summary(run_job(job), job)
    return 0


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    """Each line shown must be printed, with … for any text."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(running, "_flow", without_prefect)
    for file, block in STEP.findall((ROOT / "docs/tutorial.md").read_text("utf-8")):
        if file:
            write(tmp_path / file, block)
            continue
        for command in block.split("$ tragkraft ")[1:]:
            words, *shown = command.splitlines()
            done = invoke(*shlex.split(words))
            assert done.exit_code == 0
            for line in shown:
                pattern = ".*".join(map(re.escape, " ".join(line.split()).split("…")))
                assert re.search(pattern, " ".join(done.output.split()))
    assert (tmp_path / "stressed/banks/ALPHA.pdf").is_file()


def test_every_command_and_page_is_listed():
    commands = (ROOT / "docs/commands.md").read_text("utf-8")
    assert [name for name in get_command(app).commands if f"| `{name} " not in commands] == []
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
