"""How good a plan is shown to be: a Lagrangian bound, closed exactly where the case is small."""

import numpy as np

from engine.planners.best import exact
from engine.planners.best.bitsets import ROUNDING
from engine.planners.best.bound import best_of_each_group, cost_bound, coverage_bound
from engine.planners.best.cheapest import rank
from engine.planners.best.matrix import Matrix, Rows, meets
from engine.planners.best.search import greedy, swap
from engine.planners.best.work import Work

_SOLVER_WORK = 100.0


def most_coverage(matrix: Matrix, rows: Rows) -> Work[tuple[Rows, float]]:
    """`rows` or as many better ones, and a share that no choice of as many exceeds."""
    count = len(rows)
    rows = yield from swap(matrix, rows)
    score = matrix.score(rows)
    if not count or not matrix.left(rows).any():
        return rows, score
    if count == 1:
        near_best = np.flatnonzero((gains := matrix.gains(())) >= gains.max() * (1 - 2 * ROUNDING))
        rivals = [(int(row),) for row in near_best] if matrix.weights is not None and gains.max() > 0 else []
        rows = max([rows, *rivals], key=matrix.score)
        return rows, matrix.score(rows)
    bound = yield from coverage_bound(matrix, count, rows)
    # A row can be in a better plan only if the bound still allows one with that row forced in.
    dearest = bound.prices[best_of_each_group(matrix.groups, bound.prices)[: count - 1]].sum()
    hopeful = np.flatnonzero((bound.unpriced + dearest + bound.prices >= score) & (bound.prices > 0))
    solution = exact.solve(matrix, hopeful, count)
    if solution is None:
        return rows, max(score, min(bound.value, matrix.score(range(matrix.size))))
    yield _SOLVER_WORK
    rows = max(rows, (yield from greedy(matrix, solution.rows, count)), key=matrix.score)
    score = matrix.score(rows)
    return rows, score if solution.proven else max(score, min(bound.value, solution.bound + ROUNDING, 1.0))


def least_cost(matrix: Matrix, rows: Rows, target: float, most: int) -> Work[tuple[Rows, float]]:
    """`rows` or cheaper ones that meet `target`, and a cost that no choice of up to `most` undercuts."""
    if not matrix.cost(rows):
        return rows, 0.0
    solution = exact.solve(matrix, np.flatnonzero(matrix.costs <= matrix.cost(rows)), most, target)
    yield _SOLVER_WORK
    if solution is not None and meets(matrix.score(solution.rows), target):
        rows = min(rows, solution.rows, key=lambda choice: rank(matrix, choice))
        if solution.proven:
            return rows, matrix.cost(rows)
    bound = yield from cost_bound(matrix, target, rows)
    if solution is not None:
        bound = max(bound, solution.bound * (1 - ROUNDING))
    return rows, min(bound, matrix.cost(rows))
