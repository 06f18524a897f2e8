"""Lagrangian bounds on coverage and on cost.

Cell i is worth w_i. Give it a price p_i between 0 and w_i, and let a row's price P_j be the sum
over the cells that it covers. Then any choice S of rows covers at most

    Σ_i (w_i − p_i) + Σ_{j in S} P_j,

since a covered cell is paid for at least once. The N highest prices bound every choice of N, and the
cheapest way to collect enough price bounds the cost of a target. That holds for any prices; a
subgradient search only makes it tight.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.planners.best import bitsets
from engine.planners.best.bitsets import ROUNDING
from engine.planners.best.matrix import Matrix, Rows
from engine.planners.best.work import Work

_Floats = NDArray[np.float64]
_Indices = NDArray[np.int64]
#: From the unpriced worth, some rows and their prices: a value to lower, the rows used and how much of each.
_Relaxation = Callable[[float, _Indices, _Floats], tuple[float, _Indices, _Floats]]

_ROUNDS = 16
_STEPS_IN_ROUND = 12
_FIRST_STEP, _LAST_STEP = 0.3, 0.01
_MEMORY = 0.7
_ACTIVE_ROWS = 60


class Bound(NamedTuple):
    """A bound, each row's price in its proof, and for each row the bound on the choices that hold it."""

    value: float
    prices: _Floats
    with_row: _Floats


def coverage_bound(matrix: Matrix, count: int, known: Rows) -> Work[Bound]:
    """No `count` rows cover more than this. The search ends early if it comes down to `known`."""

    def highest_priced(unpriced: float, rows: _Indices, prices: _Floats) -> tuple[float, _Indices, _Floats]:
        top = _best_of_each_group(matrix.groups[rows], prices)[:count]
        return unpriced + prices[top].sum(), rows[top], np.ones(len(top))

    enough = matrix.score(known) + 10 * ROUNDING
    value, unpriced, prices = yield from _tighten(matrix, highest_priced, len(known), enough)
    others = prices[_best_of_each_group(matrix.groups, prices)[: count - 1]].sum()
    return Bound(value, prices, unpriced + others + prices)


def cost_bound(matrix: Matrix, target: float, known: Rows) -> Work[Bound]:
    """No rows that meet `target`, as `known` does, cost less than this.

    The relaxation is a fractional knapsack, in which a group offers its highest price at its lowest cost.
    """
    _, group = np.unique(matrix.groups, return_inverse=True)
    lowest = np.full(matrix.size, np.inf)
    np.minimum.at(lowest, group, matrix.costs)
    costs = lowest[group]

    def by_cost_per_price(rows: _Indices, prices: _Floats) -> _Indices:
        top = _best_of_each_group(group[rows], prices)
        top = top[prices[top] > 0]
        return top[np.argsort(costs[rows[top]] / prices[top], kind="stable")]

    def knapsack(unpriced: float, rows: _Indices, prices: _Floats) -> tuple[float, _Indices, _Floats]:
        top = by_cost_per_price(rows, prices)
        missing = target - unpriced - (np.cumsum(prices[top]) - prices[top])
        amounts = np.clip(missing / prices[top], 0, 1)
        return -float((amounts * costs[rows[top]]).sum()), rows[top][amounts > 0], amounts[amounts > 0]

    value, unpriced, prices = yield from _tighten(matrix, knapsack, len(known), -matrix.cost(known))
    top = by_cost_per_price(np.arange(matrix.size), prices)
    others = np.interp(
        target - unpriced - prices, np.r_[0, prices[top].cumsum()], np.r_[0, costs[top].cumsum()]
    )
    return Bound(abs(value), prices, matrix.costs + others)


def _best_of_each_group(groups: _Indices, values: _Floats) -> _Indices:
    """The index of each group's highest value, the highest first."""
    order = np.argsort(-values, kind="stable")
    return order[np.sort(np.unique(groups[order], return_index=True)[1])]


def _tighten(
    matrix: Matrix, relaxation: _Relaxation, count: int, enough: float
) -> Work[tuple[float, float, _Floats]]:
    """Search for prices. Returns the lowest value found, with the unpriced worth and the rows' prices.

    Each round prices every row once, which alone gives a bound, then steps among the likely rows.
    """
    everything, open_cells, given = np.arange(matrix.size), matrix.left(()), matrix.score(())
    worth = matrix.shares * bitsets.unpack(open_cells, len(matrix.shares))
    total = given + float(worth.sum(dtype=np.float64))
    price_share, slack = np.full_like(worth, 0.5), np.zeros_like(worth)
    steps = iter(np.geomspace(_FIRST_STEP, _LAST_STEP, _ROUNDS * _STEPS_IN_ROUND).astype(np.float32))
    used = np.zeros(matrix.size, bool)

    def priced(rows: _Indices) -> tuple[float, _Indices, _Floats]:
        cell_prices = worth * price_share
        unpriced = total - float(cell_prices.sum(dtype=np.float64)) + ROUNDING / 10
        return unpriced, rows, bitsets.weigh(matrix.bits, rows, open_cells, cell_prices) * (1 + ROUNDING)

    def work(rows: _Indices) -> float:
        return 0.1 + len(open_cells) * (len(rows) + 2 * count + 30) * 3e-6

    best = np.inf, 1.0, np.zeros(matrix.size)
    for round_ in range(_ROUNDS + 1):
        unpriced, _, prices = priced(everything)
        value, chosen, _ = relaxation(unpriced, everything, prices)
        if value < best[0]:
            best = float(value), unpriced, prices
        yield work(everything)
        if best[0] <= enough or round_ == _ROUNDS:
            break
        used[chosen] = True
        used[np.argsort(-prices, kind="stable")[: _ACTIVE_ROWS + 2 * count]] = True
        if matrix.costs.any():
            used[np.argsort(matrix.costs / (prices + 1e-12), kind="stable")[:_ACTIVE_ROWS]] = True
        active, used = np.flatnonzero(used), np.zeros_like(used)
        for _ in range(_STEPS_IN_ROUND):
            _, chosen, amounts = relaxation(*priced(active))
            used[chosen] = True
            # A running mean of 1 − (times covered): an uncovered cell gets dearer, a shared one cheaper.
            slack *= np.float32(_MEMORY)
            slack += np.float32(1 - _MEMORY)
            for row, amount in zip(chosen, amounts, strict=True):
                bitsets.spread(matrix.bits[row], np.float32((_MEMORY - 1) * amount), slack)
            price_share += next(steps) * slack
            np.clip(price_share, 0, 1, out=price_share)
            yield work(active)
    return best
