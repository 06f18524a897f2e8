"""Work off the event loop, which reports its progress and can be cancelled."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from dashboard.state.ground import Progress

Result = TypeVar("Result")

# A session has at most one job and one autosave under way. The kernels have their own pool.
_THREADS = ThreadPoolExecutor(32, thread_name_prefix="sfn-job")


class CancelledError(Exception):
    """Raised inside a job that the user has cancelled."""


class Job(Generic[Result]):
    """`function(progress)`, started at once in another thread."""

    def __init__(self, label: str, function: Callable[[Progress], Result]) -> None:
        self.label = label
        self.share: float | None = None
        self.cancelled = False
        self._started = time.monotonic()
        self.future = _THREADS.submit(function, self._progress)

    @property
    def age_s(self) -> float:
        return time.monotonic() - self._started

    def _progress(self, message: str, share: float) -> None:
        if self.cancelled:
            raise CancelledError
        self.label, self.share = message, share
