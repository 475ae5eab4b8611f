"""What makes hundreds of small runs cheaper in the tests' own process.

Commands that a test starts as a process get none of it.
"""

import gc
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import jinja2

from tragkraft.data.store import connection, locks, migrate
from tragkraft.flows.runtime import workers
from tragkraft.flows.runtime.environment import collect_seldom


def economise(patch):
    """Call it with a MonkeyPatch, once the tests are collected."""
    collect_seldom()
    gc.freeze()
    patch.setattr(workers, "local_cores", lambda: 1)  # a test of the pool asks for its processes
    _one_thread(patch)
    _migrate_once(patch)
    _compile_once(patch)


def _one_thread(patch):
    """Handing a few rows to a second thread takes a sixth of a small run."""
    connect = duckdb.connect

    def alone(*arguments, **options):
        database = connect(*arguments, **options)
        if "config" in options:
            database.execute("SET threads = 1")
        return database

    patch.setattr(duckdb, "connect", alone)


def _migrate_once(patch):
    """A new store's draft starts as a copy of an empty store, which saves another sixth."""
    empty = {}

    def attach(database, draft, name, options):
        if draft.exists():
            return locks.attach(database, draft, name, options)
        key = options, *migrate.migrations()
        if key not in empty:
            with TemporaryDirectory() as folder:
                with locks.new_database() as first:
                    locks.attach(first, Path(folder, "store"), name, options)
                    first.execute(f"USE {name}; BEGIN")
                    migrate.migrate(first, 0)
                    first.execute("COMMIT; CHECKPOINT")
                empty[key] = Path(folder, "store").read_bytes()
        draft.write_bytes(empty[key])
        return locks.attach(database, draft, name, options)

    def what_is_left(database, version):
        migrate.migrate(database, version or migrate.format_of(database, "store"))

    patch.setattr(connection, "attach", attach)
    patch.setattr(connection, "migrate", what_is_left)


def _compile_once(patch):
    """Each style has its own Jinja environment, which would compile the same templates again."""
    compile_anew, compiled = jinja2.Environment.compile, {}

    def compile_once(environment, source, name=None, file=None, *more, **options):
        if more or options or not name:
            return compile_anew(environment, source, name, file, *more, **options)
        if (key := (source, name, file)) not in compiled:
            compiled[key] = compile_anew(environment, *key)
        return compiled[key]

    patch.setattr(jinja2.Environment, "compile", compile_once)
