"""Where batches of banks are computed: in this process, on the local cores, or on Dask."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import chain, islice
from typing import Any, Self, TypeVar

from ...data.errors import TragkraftError
from ...data.fingerprint import code_version, look_hash
from .environment import collect_seldom, safe_children, set_environment

Result = TypeVar("Result")


def local_cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Runs jobs, starting its processes or its Dask client only when they are first needed."""

    def __init__(self, processes: int | None = None, scheduler: str | None = None) -> None:
        self.processes, self.scheduler = processes or local_cores(), scheduler
        self._stack = ExitStack()
        self._client: Any = None
        self._executors: dict[bool, tuple[Executor, int]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.release()

    def release(self) -> None:
        """Stop the processes. They start again when there is work."""
        self._executors.clear()
        self._stack.close()

    def warm_up(self, module: str) -> None:
        """Start the local processes now, so that they import `module` while the caller prepares."""
        for _ in range(self.processes if self.processes > 1 else 0):
            self._executor(False)[0].submit(_load, module)

    def map(
        self,
        function: Callable[..., Result],
        jobs: Iterable[tuple[Any, ...]],
        *,
        files: bool = False,
    ) -> Iterator[Result]:
        """Results as they finish. Jobs are drawn as workers come free, which keeps memory flat.

        Jobs that read `files` stay on this machine.
        """
        remote, jobs = bool(self.scheduler) and not files, iter(jobs)
        first = list(islice(jobs, 2))
        if not first or (not remote and (len(first) == 1 or self.processes == 1)):
            yield from (function(*job) for job in chain(first, jobs))
            return
        executor, slots = self._executor(remote)
        if remote:  # a worker may join at any time
            function = _checked(function, _installation())
        pending: set[Future[Result]] = {executor.submit(function, *job) for job in first}
        del first
        try:
            while pending:
                for job in islice(jobs, max(slots + 1 - len(pending), 0)):
                    pending.add(executor.submit(function, *job))
                done, pending = wait(pending, return_when=FIRST_COMPLETED)
                for job in islice(jobs, len(done)):
                    pending.add(executor.submit(function, *job))
                while done:
                    yield done.pop().result()
        except BaseException as error:
            try:
                if remote and isinstance(error, Exception):  # other code may fail in any way
                    self._check_cluster()
            finally:
                self.release()  # a broken pool is of no use to the retry
            raise

    def _executor(self, remote: bool) -> tuple[Executor, int]:
        if remote not in self._executors:
            self._executors[remote] = self._cluster() if remote else self._pool()
        return self._executors[remote]

    def _pool(self) -> tuple[Executor, int]:
        self._stack.enter_context(safe_children())
        # Forking would copy the threads and sockets of Prefect and DuckDB.
        pool = ProcessPoolExecutor(
            self.processes, multiprocessing.get_context("spawn"), initializer=_start_worker
        )
        self._stack.callback(pool.shutdown, cancel_futures=True)
        return pool, self.processes

    def _cluster(self) -> tuple[Executor, int]:
        set_environment()  # before Prefect is imported
        try:
            from prefect_dask.task_runners import DaskTaskRunner
        except ImportError:
            raise TragkraftError(
                "--scheduler needs prefect-dask. Install Tragkraft with its `dask` extra."
            ) from None
        runner = self._stack.enter_context(DaskTaskRunner(address=self.scheduler))
        try:
            client = runner.client
            client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError):
            raise TragkraftError(
                f"No Dask scheduler with a worker answers at {self.scheduler}. Start one, or "
                "leave out --scheduler."
            ) from None
        self._client = client
        self._check_cluster()
        # Plain functions, not Prefect tasks: loans stay out of Prefect, and workers need no API.
        return client.get_executor(pure=False), sum(client.nthreads().values())

    def _check_cluster(self) -> None:
        for address, found in self._client.run(_installation, on_error="return").items():
            # A worker that is just leaving does not answer.
            if found != _installation() and not isinstance(found, OSError):
                raise _other_code(_installation(), f"The Dask worker {address}")


@contextmanager
def starting_up() -> Iterator[None]:
    """What imports create lives to the end, so collecting garbage among it only costs time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _load(module: str) -> None:
    with starting_up():
        import_module(module)


def _checked(function: Callable[..., Result], expected: tuple[str, str]) -> Callable[..., Result]:
    def checked(*job: Any) -> Result:
        if _installation() != expected:
            raise _other_code(expected, "A Dask worker")
        return function(*job)

    checked.__name__ = function.__name__  # for Dask's dashboard
    return checked


def _other_code(expected: tuple[str, str], worker: str) -> TragkraftError:
    return TragkraftError(
        f"{worker} does not run Tragkraft {expected[0]}. Install the same code and libraries on "
        "every worker and restart them."
    )


def _installation() -> tuple[str, str]:
    return code_version(), look_hash()


def _start_worker() -> None:
    collect_seldom()

    def watch() -> None:  # a killed run must not leave workers behind
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
