"""Earlier states of the work, for Undo."""

from dataclasses import replace

from dashboard.state.work import Work

MOST_STATES = 50
#: Most states share one grid; this bounds the memory of those that do not.
MOST_CELLS = 30_000_000


class UndoStack:
    """The newest states, as many as fit within the limits above."""

    def __init__(self, earlier: "UndoStack | None" = None) -> None:
        self._states: list[Work] = list(earlier._states) if earlier else []

    def push(self, work: Work) -> None:
        steps = tuple(step.without_surfaces() for step in work.steps)
        # A fresh copy of the study leaves its cached arrays behind.
        self._states.append(replace(work, study=replace(work.study), steps=steps))
        while len(self._states) > MOST_STATES or (len(self._states) > 1 and self._cells() > MOST_CELLS):
            del self._states[0]

    @property
    def last(self) -> Work | None:
        return self._states[-1] if self._states else None

    def pop(self) -> Work:
        return self._states.pop()

    def _cells(self) -> int:
        terrains = {terrain for work in self._states for terrain in (work.study.terrain, work.backdrop)}
        return sum(terrain.grid.size for terrain in terrains)
