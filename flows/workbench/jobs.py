"""What-ifs in the background, so that a page can show how far one is."""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager

from ..what_if.answers import Effort, Reply

_KEPT = 8
_ABANDONED_SECONDS = 20


class Computation:
    """A what-if that runs in its own thread. It stops once nobody has asked after it for a while.

    `total` is the number of banks, or 0 until that is known.
    """

    def __init__(self, work: Callable[[Effort], Reply], processes: int | None) -> None:
        self.future = Future[Reply]()
        self.done = self.total = 0
        self.asked = time.monotonic()
        effort = Effort(processes, self._progress)
        threading.Thread(target=self._run, args=[work, effort], daemon=True).start()

    def _run(self, work: Callable[[Effort], Reply], effort: Effort) -> None:
        try:
            self.future.set_result(work(effort))
        except Exception as error:
            self.future.set_exception(error)

    @contextmanager
    def _progress(self, total: int) -> Iterator[Callable[[int], None]]:
        def advance(count: int) -> None:
            self.done += count
            if self.done < total and time.monotonic() - self.asked > _ABANDONED_SECONDS:
                raise CancelledError

        self.total = total
        yield advance


class Computations:
    """The latest few what-ifs, so that reloading a page or changing its language computes none."""

    def __init__(self, processes: int | None) -> None:
        self._processes, self._lock = processes, threading.Lock()
        self._kept: dict[Hashable, Computation] = {}

    def of(self, key: Hashable, work: Callable[[Effort], Reply]) -> Computation:
        """The computation under this key. It starts if there is none, or only an abandoned one."""
        with self._lock:
            found = self._kept.pop(key, None)
            if not found or (
                found.future.done() and isinstance(found.future.exception(), CancelledError)
            ):
                found = Computation(work, self._processes)
            found.asked = time.monotonic()
            self._kept = dict([*self._kept.items(), (key, found)][-_KEPT:])
            return found

    def forget(self, key: Hashable) -> None:
        """Let the next request for this key compute anew."""
        with self._lock:
            self._kept.pop(key, None)
