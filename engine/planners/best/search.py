"""The most coverage from a given number of rows: greedy, swaps and restarts."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from engine.planners.best.bitsets import ROUNDING
from engine.planners.best.matrix import Matrix, Rows
from engine.planners.best.work import Work

_RESTART_EVERY = 8


def sweep(matrix: Matrix, rows: Sequence[int]) -> Work[NDArray[np.float64]]:
    """`Matrix.gains`, as a piece of work."""
    before = matrix.work
    gains = matrix.gains(rows)
    yield matrix.work - before
    return gains


def greedy(matrix: Matrix, start: Sequence[int], count: int) -> Work[Rows]:
    """Add the row that adds most, until there are `count` or no group is free."""
    rows = list(start)
    while len(rows) < count:
        gains = yield from sweep(matrix, rows)
        if gains.max(initial=-1) < 0:
            break
        rows.append(int(gains.argmax()))
    return tuple(rows)


def swap(matrix: Matrix, start: Sequence[int]) -> Work[Rows]:
    """Replace each row in turn by the best one for its place, until none changes."""
    rows, turn, settled = list(start), 0, 0
    while settled < len(rows):
        gains = yield from sweep(matrix, rows[:turn] + rows[turn + 1 :])
        best = int(gains.argmax())
        if gains[best] > gains[rows[turn]] * (1 + ROUNDING):
            rows[turn], settled = best, 0
        settled += 1
        turn = (turn + 1) % len(rows)
    return tuple(rows)


def perturbed(matrix: Matrix, rows: Rows, drop: int, rng: np.random.Generator) -> Work[Rows]:
    """`rows` with `drop` of them taken out, and one put in by a draw that favours the useful."""
    kept = tuple(int(row) for row in rng.permutation(rows)[drop:])
    gains = yield from sweep(matrix, kept)
    odds = np.maximum(gains, 0) ** 3
    return (*kept, int(rng.choice(len(odds), p=odds / odds.sum()))) if odds.any() else kept


def explore(
    matrix: Matrix,
    start: Sequence[int],
    count: int,
    rng: np.random.Generator,
    tries: int,
    budget: float,
    on_try: Callable[[Rows], None] | None = None,
) -> Work[list[Rows]]:
    """Local optima of `count` rows, the best first, within `tries` perturbations and `budget` of work.

    This is iterated local search. Most tries replace a few rows of the best choice since the last
    restart, and a restart replaces them all.
    """
    stop = matrix.work + budget
    current = yield from swap(matrix, (yield from greedy(matrix, start, count)))
    found = {frozenset(current): (matrix.score(current), current)}
    for attempt in range(1, tries + 1 if count > 1 else 0):
        if matrix.work > stop or not matrix.left(current).any():
            break
        restart = attempt % _RESTART_EVERY == 0 and count <= 2 * _RESTART_EVERY
        rows = yield from perturbed(matrix, current, count if restart else int(rng.integers(2, 4)), rng)
        rows = yield from swap(matrix, (yield from greedy(matrix, rows, count)))
        score, rows = found.setdefault(frozenset(rows), (matrix.score(rows), rows))
        if on_try is not None:
            on_try(rows)
        if restart or score > found[frozenset(current)][0]:
            current = rows
    return [rows for _, rows in sorted(found.values(), key=lambda entry: -entry[0])]
