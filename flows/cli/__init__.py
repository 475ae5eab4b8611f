"""The `tragkraft` command. Each command imports what it needs itself, so that it starts quickly."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ..runtime import own_environment  # noqa: F401
from ..runtime.environment import collect_seldom, tolerate_terminal
from ..runtime.failures import explain
from ..runtime.progress import log_to_standard_error
from . import folders, history, records, running, single, upkeep, validation, what_if

app = typer.Typer(
    help="Risk-bearing capacity of banks, from their major loans.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    running.demo,
    folders.init,
    folders.check,
    running.run,
    running.scenario,
    what_if.what_if,
    what_if.explore,
    running.serve,
    upkeep.catch_up,
    upkeep.status,
    records.sign,
    records.reopen,
    records.verify,
    records.backup,
    history.runs,
    history.diff,
    history.report,
    history.recompute,
    upkeep.prune,
    validation.validate,
    single.calibrate,
    single.portfolio,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("tragkraft"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    log_to_standard_error()


def main() -> None:
    """Run the command, and explain a failure without a traceback."""
    collect_seldom()
    tolerate_terminal()
    try:
        app(prog_name="tragkraft")
    except Exception as error:
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(1)
