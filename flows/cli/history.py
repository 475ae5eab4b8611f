"""Commands on stored runs."""

from typing import Annotated

from typer import Argument, Exit, Option

from ..job import store_of
from ..runtime.progress import counted
from .options import Data, Json, Out, Pdf, Processes, StoreFile, print_json, print_table

_RUN = "A run id, or a quarter for its latest baseline."
OptionalRun = Annotated[str | None, Argument(help=f"{_RUN} Default: the latest quarter.")]


def runs(data: Data, store: StoreFile = None, json: Json = False) -> None:
    """List the stored runs."""
    from ...data.store import open_store
    from ...data.store.reporting.stamps import run_list
    from ..outdated import warn_of_outdated

    with open_store(store_of(data, store)) as opened:
        table = run_list(opened)
        warn_of_outdated(opened)
    print_json(table.to_dict("records")) if json else print_table(table)


def diff(
    data: Data,
    first: Annotated[str, Argument(help=_RUN)],
    second: Annotated[
        str | None, Argument(help="Default: what a run of the first's quarter would give today.")
    ] = None,
    store: StoreFile = None,
    json: Json = False,
) -> None:
    """Compare two runs by call, input, setting and bank, or show what a correction would change."""
    from ...data.store import open_store
    from ...data.store.runs import find_run
    from ...reports.exports.differences import differences
    from ..runtime.workers import Workers

    with open_store(path := store_of(data, store)) as opened:
        one, other = find_run(opened, first), find_run(opened, second) if second else None
        tables = differences(opened, one, other) if other else {}
    if not other:
        from ..recomputing import preview

        with Workers() as workers:
            tables = preview(path, data, one, workers)
    if json:
        records = {name: table.to_dict("records") for name, table in tables.items()}
        print_json({"first": one.run_id, "second": other and other.run_id} | records)
        return
    print(f"First: {one.run_id}\nSecond: {other.run_id if other else 'a run today, not stored'}")
    if not other:
        from ..restating import headlines

        tables["figures"] = headlines(tables["figures"])
    for name, table in tables.items():
        print(f"\nChanged {name}:")
        print_table(table)


def report(
    data: Data,
    out: Out,
    run: OptionalRun = None,
    bank: Annotated[str | None, Option(help="Render only this bank's report.")] = None,
    pdf: Pdf = True,
    store: StoreFile = None,
    processes: Processes = None,
    as_signed: Annotated[
        bool, Option("--as-signed", help="Write the very files that were signed.")
    ] = False,
) -> None:
    """Write a stored run's tables and reports again, in today's language and look."""
    from ...data.settings import SETTINGS_FILE, load_settings
    from ...data.store import open_store
    from ...data.store.runs import find_run
    from ...data.store.signings import last_signing
    from ...reports.render.pdf import require_pango
    from ...reports.render.style import Style
    from ..outdated import warn_of_outdated
    from ..runtime.workers import Workers
    from ..signing import write_signed
    from ..stages.context import Context
    from ..stages.publish import publish, publish_bank

    path = store_of(data, store)
    with open_store(path) as opened:
        found = find_run(opened, run)
        warn_of_outdated(opened, found)
        signing = last_signing(opened, found) if as_signed else None
    if signing:
        write_signed(path, signing, out)
        print(out / "index.html")
        return
    settings = load_settings(data) if (data / SETTINGS_FILE).exists() else found.settings
    if pdf or bank:
        require_pango()
    style = Style.load(settings.report, data)
    with Workers(processes) as workers:
        context = Context(path, path, workers)
        if bank is not None:
            print(publish_bank(context, found, out, style, bank))
        else:
            publish(context, found, out, style, pdf=pdf, again=pdf)
            print(out / "index.html")


def recompute(
    data: Data, run: OptionalRun = None, store: StoreFile = None, processes: Processes = None
) -> None:
    """Compute a stored run again from the store alone. Exit 1 if a figure or a hash differs."""
    from ...data.store import open_store
    from ...data.store.runs import find_run
    from ..recomputing import recompute_run
    from ..runtime.workers import Workers

    path = store_of(data, store)
    with open_store(path) as opened:
        found = find_run(opened, run)
    with Workers(processes) as workers:
        again = recompute_run(path, found, workers)
    for name, count in again.differences.items():
        print(f"{name}: {counted(count, 'rows')} {'differs' if count == 1 else 'differ'}")
    if again.differences:
        print(f"Stored by Tragkraft {found.code_version}, recomputed by {again.code_version}.")
        if found.code_version != again.code_version:
            print("Other code may give other figures. Only the run's own can confirm them.")
    for name in again.damaged:
        print(f"{name}: the archive does not match its hash. Restore the store from a backup.")
    for name in again.unchecked:
        print(f"{name}: not checked, since the quarter that it starts from was pruned")
    if again.differences or again.damaged:
        raise Exit(1)
    print(
        f"Run {found.run_id} was recomputed with equal results, and its files match their hashes."
    )
    if found.code_version != again.code_version:
        print(
            f"That is from the rows as Tragkraft {found.code_version} read them. This version may "
            "read the files otherwise, which only `tragkraft run` shows."
        )
