"""How good a plan is shown to be: a Lagrangian bound, closed exactly where the case is small."""

import numpy as np

from engine.planners.best import exact
from engine.planners.best.bitsets import ROUNDING
from engine.planners.best.bound import cost_bound, coverage_bound
from engine.planners.best.cheapest import rank
from engine.planners.best.matrix import Matrix, Rows, meets
from engine.planners.best.search import greedy, swap
from engine.planners.best.work import Work

_SOLVER_WORK = 100.0


def most_coverage(matrix: Matrix, rows: Rows) -> Work[tuple[Rows, float]]:
    """`rows` or as many better ones, and a share that no choice of as many exceeds."""
    count = len(rows)
    rows = yield from swap(matrix, rows)
    score, ceiling = matrix.score(rows), matrix.score(range(matrix.size))
    # One row needs no proof where cells are counted, not weighed: the swap has tried them all.
    if not count or score >= ceiling or (count == 1 and matrix.weights is None):
        return rows, score
    bound = yield from coverage_bound(matrix, count, rows)
    # Only the rows that the bound leaves a chance need go to the solver.
    solution = exact.solve(matrix, np.flatnonzero(bound.with_row >= score), count)
    if solution is None:
        return rows, max(score, min(bound.value, ceiling))
    yield _SOLVER_WORK
    rows = max(rows, (yield from greedy(matrix, solution.rows, count)), key=matrix.score)
    score = matrix.score(rows)
    return rows, score if solution.proven else max(
        score, min(bound.value, ceiling, solution.bound + ROUNDING)
    )


def least_cost(matrix: Matrix, rows: Rows, target: float, most: int) -> Work[tuple[Rows, float]]:
    """`rows` or cheaper ones that meet `target`, and a cost that no choice of up to `most` undercuts."""
    if not matrix.cost(rows):
        return rows, 0.0
    bound = yield from cost_bound(matrix, target, rows)
    remaining = np.flatnonzero(bound.with_row <= matrix.cost(rows) * (1 + ROUNDING))
    solution, least = exact.solve(matrix, remaining, most, target), bound.value
    if solution is not None:
        yield _SOLVER_WORK
        least = max(least, solution.bound * (1 - ROUNDING))
        if meets(matrix.score(solution.rows), target):
            rows = min(rows, solution.rows, key=lambda choice: rank(matrix, choice))
            least = np.inf if solution.proven else least
    return rows, min(least, matrix.cost(rows))
