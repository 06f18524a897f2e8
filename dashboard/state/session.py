"""One browser tab's state, and the commands that change it.

Commands return at once. Their work runs in another thread, one job at a time and in order, and
`tick` takes each result in. An edit that fails or is cancelled leaves the work as it was.
"""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import param

from dashboard.state import stations
from dashboard.state.autosave import Autosave
from dashboard.state.downloads import download
from dashboard.state.ground import Progress
from dashboard.state.history import History
from dashboard.state.imports import KINDS
from dashboard.state.jobs import CancelledError, Job
from dashboard.state.picture import Painter, Picture, View
from dashboard.state.places import first_work
from dashboard.state.runs import Run, Sweep
from dashboard.state.store import Store
from dashboard.state.work import Work, with_settings
from engine.errors import ChoiceNeededError, InputError

_LOG = logging.getLogger(__name__)
_FRAME_S = 0.085
#: A job shows its label once it has run this long.
_SLOW_S = 0.4
_SEARCHING, _DRAWING = "Preparing the search", "Drawing"


@dataclass(frozen=True)
class _Task:
    """`change` makes the next work in another thread; `accept` then takes its picture in."""

    label: str
    change: Callable[[Work, Progress], Work]
    accept: Callable[[Picture], None]
    queued: bool = False


class Session(param.Parameterized):
    work = cast(Work, param.ClassSelector(class_=Work, doc="The user's work."))
    view = param.ClassSelector(class_=View, default=View(), doc="What the user has asked to see.")
    picture = param.ClassSelector(class_=Picture, doc="The work as last drawn.")
    mode: Any = param.Selector(objects=["idle", "running", "paused"], doc="The state of the planner's run.")
    tool = param.String(doc="The map gesture in progress, if any.")
    busy = param.Parameter(doc="The label and share of slow work that can be cancelled, or None.")
    message = param.String(doc="Why the last command failed.")
    choices = param.Parameter(default=(), doc="Features of an uploaded region to pick from.")
    change = param.Number(default=None, doc="What the last edit did to the coverage.")
    file = param.Parameter(doc="The name and content of an export, on its way to the browser.")
    can_undo = param.Boolean()
    settled = param.Event(doc="The queued edits are through, whether or not they failed.")

    def __init__(self, store: Store, inherited: Work | None = None) -> None:
        super().__init__(work=first_work())
        self.store = store
        self._autosave, self._history, self._painter = Autosave(store), History(), Painter()
        self._queue: deque[_Task] = deque()
        self._job: tuple[Job[Picture], _Task] | None = None
        self._run: Run | None = None
        self._sweep: Sweep | None = None
        self._offered: tuple[Path, ...] = ()
        self._frame_due = 0.0
        self._painted_view: View | None = None
        self._run_requests = 0
        self._autosave.kept = self.work

        def opened(picture: Picture) -> None:
            self._autosave.kept = self.work if inherited else picture.work
            self._show(picture)

        self._enqueue(
            _Task(
                "Opening your work", lambda work, progress: inherited or store.restore(work, progress), opened
            )
        )

    @property
    def working(self) -> bool:
        """Whether anything is under way or still to do."""
        return bool(self._job or self._queue or self._sweep or self.mode == "running") or (
            self.view is not self._painted_view
        )

    @property
    def begun(self) -> bool:
        """Whether the work's steps are those of a run that is still going."""
        return self._run is not None and self._run.begun

    @property
    def saved(self) -> bool:
        """Whether the work is on disk."""
        return self._autosave.holds(self.work)

    # Edits

    def edit(self, label: str, change: Callable[..., Work], *args: Any, **keywords: Any) -> None:
        """Queue `change(work, progress, *args, **keywords)`. It ends a run that it outdates."""
        self._edit(label, lambda work, progress: change(work, progress, *args, **keywords))

    def set(self, **settings: Any) -> None:
        """Change settings. A run takes new weights as it goes, and starts again for anything else."""
        self._edit("Applying the settings", partial(with_settings, **settings), keep_running=True)

    def undo(self) -> None:
        def accept(picture: Picture) -> None:
            if picture.work is self._history.last:
                self._history.pop()
            self._accept_change(picture)

        self._stop()
        self._sweep = None
        self._enqueue(_Task("Undoing", lambda work, progress: self._history.last or work, accept))

    def upload(self, kind: str, files: Sequence[tuple[str, bytes]]) -> None:
        def read(work: Work, progress: Progress) -> Work:
            self._offered = self.store.keep_upload(files)
            return KINDS[kind].read(work, progress, self._offered)

        self.choices = ()
        self._edit(f"Reading {files[0][0]}", read)

    def choose(self, names: Sequence[str]) -> None:
        """Take these features of the uploaded region; with none, give it up."""
        self.choices = ()
        if names:
            self.edit("Reading the region", KINDS["region"].read, self._offered, names)

    def export(self, names: Sequence[str]) -> None:
        made = []

        def write(work: Work, progress: Progress) -> Work:
            made.append(download(work, names, self._painter.fields(work.study), progress))
            return work

        def deliver(picture: Picture) -> None:
            self.file = made.pop()
            self.file = None

        self._enqueue(_Task("Writing the export", write, deliver))

    def look(self, **changes: Any) -> None:
        """Change what is shown; the work stays as it is."""
        self.view = replace(self.view, **changes)
        self._start_next()

    # Runs

    def run(self) -> None:
        self._resume()
        self.param.update(mode="running", view=replace(self.view, live=True, replay=None), message="")
        self._start_next()

    def pause(self) -> None:
        if self.mode == "running":
            self.param.update(mode="paused", view=replace(self.view, live=False))

    def step(self) -> None:
        run = self._resume()
        self.param.update(mode="paused", view=replace(self.view, live=True, replay=None))
        self._enqueue(self._advance(run, single=True))

    def reset(self) -> None:
        self._stop()
        self.edit("Resetting", stations.reset)

    def reoptimise(self) -> None:
        """Keep the pinned stations, and let the best planner place the others."""

        def accept(picture: Picture) -> None:
            self._stop()
            self._accept_edit(picture, False, self._run_requests)
            self.run()

        self._enqueue(_Task("Re-optimising", stations.aim_at_same_count, accept))

    def sweep(self, eirps_w: Sequence[float], most: int) -> None:
        self.pause()
        self._sweep, self.message = Sweep(eirps_w, most), ""

    def cancel(self) -> None:
        """Give up the slow work and whatever waits behind it."""
        if self.picture is None:
            # Without the saved work, the next edit would be saved over it.
            return
        self.leave()
        self._queue.clear()
        if self._job is not None:
            self._job[0].cancelled = True
            if self._job[1].label == _DRAWING:
                self.view = replace(self.picture.view, live=False)
        self.settled = True

    def leave(self) -> None:
        """Stop searching, for nobody is watching. Edits already made still go through."""
        self.pause()
        self._sweep = None

    def tick(self) -> None:
        """Take in a finished job and start the next. Never blocks."""
        if self._job is not None and self._job[0].future.done():
            (job, task), self._job = self._job, None
            self._finish(job, task)
        self._start_next()
        self.param.update(busy=self._busy(), can_undo=self._history.last is not None)
        self.save()

    def save(self, last: bool = False) -> None:
        """Keep the autosave up to date. `last` is for a session that will not tick again."""
        if self.picture and (problem := self._autosave.keep(self.picture, self.mode == "running", last)):
            self.message = problem

    def save_anew(self) -> None:
        self._autosave.kept = None

    # The machinery

    def _edit(self, label: str, change: Callable[[Work, Progress], Work], keep_running: bool = False) -> None:
        self._enqueue(
            _Task(
                label,
                change,
                partial(self._accept_edit, keep_running=keep_running, requests=self._run_requests),
            )
        )

    def _enqueue(self, task: _Task) -> None:
        self._queue.append(replace(task, queued=True))
        self._start_next()

    def _start_next(self) -> None:
        if self._job is not None or (task := self._next_task()) is None:
            return
        work, view, painter = self.work, self.view, self._painter
        self._job = Job(task.label, lambda progress: painter.paint(task.change(work, progress), view)), task

    def _next_task(self) -> _Task | None:
        if self._queue:
            return self._queue.popleft()
        if self.mode == "running" and self._run is not None:
            if time.monotonic() < self._frame_due:
                return None
            self._frame_due = time.monotonic() + _FRAME_S
            return self._advance(self._run, single=False)
        if (sweep := self._sweep) is not None:
            return _Task(
                sweep.label,
                lambda work, progress: sweep.advance(work, self._painter.fields(work.study)),
                partial(self._accept_sweep, sweep),
            )
        if self.view is not self._painted_view:
            self._painted_view = self.view
            return _Task(_DRAWING, lambda work, progress: work, self._show)
        return None

    def _advance(self, run: Run, single: bool) -> _Task:
        def change(work: Work, progress: Progress) -> Work:
            return run.advance(work, self._painter.fields(work.study), single) if run is self._run else work

        def accept(picture: Picture) -> None:
            # A slice that ends after Pause is left with the run, which shows it on resuming.
            if run is not self._run or not (single or self.mode == "running"):
                return
            if not run.begun:
                run.begun = True
                self._history.push(self.work)
            self.change = None
            self._show(picture)
            if picture.work.steps[-1].done:
                self._stop()

        return _Task(_SEARCHING, change, accept)

    def _finish(self, job: Job[Picture], task: _Task) -> None:
        try:
            picture = job.future.result()
            if not job.cancelled:
                task.accept(picture)
        except CancelledError:
            pass
        except ChoiceNeededError as error:
            self.choices = tuple(error.choices)
        except InputError as error:
            self._fail(self.store.without_folders(str(error)))
        except Exception as error:
            _LOG.exception("%s failed", task.label)
            self._fail(
                f"{task.label} failed ({type(error).__name__}; see the server's log). Your work is unchanged."
            )
        if task.queued and not self._queue:
            self.settled = True

    def _fail(self, message: str) -> None:
        self.message = message
        if self.picture is None:
            self.store.set_aside()
        self._sweep = None
        if self._run is not None and self._run.broken:
            self._stop()

    def _accept_edit(self, picture: Picture, keep_running: bool, requests: int) -> None:
        old, new = self.work, picture.work
        self.message = ""
        if new is not old:
            self._history.push(old)
        if new.sweep is not old.sweep and self._sweep is not None and self._sweep.begun:
            self._sweep = None
        if new.plan is not old.plan:
            # A Run or Step pressed while the edit was waiting is meant for its result.
            again = self._run_requests > requests or (keep_running and self.mode == "running")
            if again and self._run is not None:
                self._run.restart()
            else:
                self._stop()
        self._accept_change(picture)

    def _accept_change(self, picture: Picture) -> None:
        before, after = self.picture.plan if self.picture else None, picture.plan
        self.change = None
        if before and after and before.sites and before.study.roi.equals_exact(after.study.roi, 0):
            self.change = after.coverage - before.coverage
        self._show(picture)

    def _accept_sweep(self, sweep: Sweep, picture: Picture) -> None:
        if sweep is self._sweep:
            self._sweep = None if sweep.done else sweep
            self._show(picture)

    def _show(self, picture: Picture) -> None:
        self._painted_view = picture.view
        self.param.update(work=picture.work, picture=picture)

    def _resume(self) -> Run:
        self._run_requests += 1
        self._sweep = None
        if self._run is None:
            self._run = Run()
            self.view = replace(self.view, surface=self.view.surface or "Cand")
        return self._run

    def _stop(self) -> None:
        self._run = None
        view = replace(self.view, live=False, replay=None, surface=None)
        self.param.update(mode="idle", view=self.view if view == self.view else view)

    def _busy(self) -> tuple[str, float | None] | None:
        if self._sweep is not None:
            return self._sweep.label, self._sweep.share
        if self._job is None or self._job[0].age_s < _SLOW_S:
            return None
        job = self._job[0]
        if job.cancelled:
            return "Cancelling", None
        return None if self.begun and job.label == _SEARCHING else (job.label, job.share)
