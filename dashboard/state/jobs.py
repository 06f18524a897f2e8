"""Work off the event loop, which reports its progress and can be cancelled."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Generic, TypeVar

Result = TypeVar("Result")
#: Takes what is being done and the share of it that is done.
Progress = Callable[[str, float], None]

# A session has at most one job and one autosave under way. The kernels have their own pool.
_THREADS = ThreadPoolExecutor(32, thread_name_prefix="sfn-job")
#: How often a job that waits for another passes its progress on.
_FOLLOW_PERIOD_S = 0.1


class CancelledError(Exception):
    """Raised inside a job that the user has cancelled."""


class Job(Generic[Result]):
    """`function(progress)`, started at once in another thread."""

    def __init__(self, label: str, function: Callable[[Progress], Result]) -> None:
        self.label = label
        self.share: float | None = None
        self.cancelled = False
        # One entry for each waiting job: unlike a count, a list can be changed from two threads.
        self._followers: list[None] = []
        self._started = time.monotonic()
        self.future = _THREADS.submit(function, self._progress)

    @property
    def age_s(self) -> float:
        return time.monotonic() - self._started

    def follow(self) -> Callable[[Progress], Result]:
        """Return a function with which another job waits for this one's result.

        Until that wait ends, this job goes on even if its own user cancels it.
        """

        def result(progress: Progress) -> Result:
            try:
                while not wait([self.future], _FOLLOW_PERIOD_S).done:
                    progress(self.label, self.share or 0.0)
            finally:
                self._followers.pop()
            return self.future.result()

        self._followers.append(None)
        return result

    def _progress(self, message: str, share: float) -> None:
        if self.cancelled and not self._followers:
            raise CancelledError
        self.label, self.share = message, share
