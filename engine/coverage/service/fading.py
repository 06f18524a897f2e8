"""The probability that a sum of log-normal powers, some of them negative, reaches the noise.

The largest wanted power is integrated exactly, as a normal distribution function of what it has to make
up. The others take the values of a fixed Sobol sequence. This is conditional quasi-Monte Carlo: it
repeats exactly, changes smoothly with the fields, and needs far fewer draws than counting would.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from engine.base.kernels import kernel_with
from engine.radio.link_budget import LinkBudget

#: Stations nearer to each other than this are shadowed by the same things, and fade together.
TOGETHER_M = 1000.0
#: The draws of a result, and the fewer by which a search ranks its moves.
DRAWS, DRAFT_DRAWS = 512, 128

_NEPERS_PER_DB = math.log(10) / 10
#: The distribution function is tabulated over the upper bits of a float32: in steps under 0.04 dB.
_DROPPED_BITS = 16


def fading_groups(x_m: NDArray[np.float64], y_m: NDArray[np.float64]) -> NDArray[np.int32]:
    """A number for each station, shared by those within `TOGETHER_M` of each other or linked by such."""
    near = np.hypot(x_m - x_m[:, None], y_m - y_m[:, None]) <= TOGETHER_M
    return sparse.csgraph.connected_components(near, directed=False)[1]


def probability_of_service(
    terms: NDArray[np.float32], groups: NDArray[np.int32], budget: LinkBudget, draws: int = DRAWS
) -> NDArray[np.float32]:
    """For each column of `terms`, the probability that their faded sum reaches the power of E_min.

    `terms` holds a row for each station: its median power as a multiple of that of E_med, negative where
    it does more harm than good. Rows of one number in `groups` share a draw. The result is no less than
    the budget's location probability, as a float32, exactly where the service is given. `draws` is a
    power of two.
    """
    summed = np.zeros((terms.shape[1], groups.max(initial=0) + 1), np.float32)
    for group, row in zip(groups, terms, strict=True):
        summed[:, group] += row
    probability = np.empty(len(summed), np.float32)
    _integrate(
        summed,
        _factors(summed.shape[1], draws, budget.sigma_db, budget.building_sigma_db),
        _exceedance(budget.sigma_db),
        budget.location_margin_db * _NEPERS_PER_DB,
        budget.total_sigma_db * _NEPERS_PER_DB,
        np.float32(budget.location_probability),
        probability,
    )
    return probability


@lru_cache(maxsize=32)
def _factors(rows: int, draws: int, sigma_db: float, building_sigma_db: float) -> NDArray[np.float32]:
    """Draws of the building loss in the first row, and of one station's fading in each other."""
    from scipy.stats import qmc  # It takes half a second to import, and few runs need it.

    strata = (qmc.Sobol(rows, scramble=False).random(draws).T * draws).astype(np.int64)
    # A digital shift keeps the sequence even, and takes its first point out of the corner.
    strata ^= (np.arange(1, rows + 1) * (math.sqrt(5) - 1) / 2 % 1 * draws).astype(np.int64)[:, None]
    sigmas_db = np.array([building_sigma_db] + [sigma_db] * (rows - 1))[:, None]
    factors = np.exp(special.ndtri((strata + 0.5) / draws) * sigmas_db * _NEPERS_PER_DB)
    return np.ascontiguousarray(factors, np.float32)


@lru_cache(maxsize=8)
def _exceedance(sigma_db: float) -> NDArray[np.float32]:
    """The probability that fading leaves a power above each multiple of its median."""
    steps = np.arange(2 ** (32 - _DROPPED_BITS), dtype=np.uint32)
    multiples = ((steps << _DROPPED_BITS) + 2 ** (_DROPPED_BITS - 1)).view(np.float32)
    with np.errstate(all="ignore"):
        table = special.ndtr(-10 * np.log10(multiples.astype(float)) / sigma_db)
    return np.where(np.signbit(multiples), 1, np.nan_to_num(table)).astype(np.float32)


@kernel_with(fastmath={"reassoc", "contract", "nsz"})
def _integrate(
    terms: NDArray[np.float32],
    factors: NDArray[np.float32],
    exceedance: NDArray[np.float32],
    margin: float,
    sigma: float,
    required: np.float32,
    probability: NDArray[np.float32],
) -> None:
    """Fill `probability` from a row of `terms` for each cell. `margin` and `sigma` are in nepers."""
    draws = factors.shape[1]
    others, needed = np.empty(terms.shape[1], np.float32), np.empty(draws, np.float32)
    bits = needed.view(np.uint32)
    just_short = np.nextafter(required, np.float32(0))
    for cell in range(len(terms)):
        row = terms[cell]
        leader = row.argmax()
        largest = row[leader]
        if not largest > 0:
            probability[cell] = 0
            continue
        # The largest terms get the sequence's first dimensions, which are its most even ones.
        count, harmed = 0, False
        for group in range(len(row)):
            if group != leader and row[group] != 0:
                place = count
                while place and abs(others[place - 1]) < abs(row[group]):
                    others[place] = others[place - 1]
                    place -= 1
                others[place] = row[group]
                count, harmed = count + 1, harmed or row[group] < 0

        alone = np.float32(largest >= 1)
        if sigma > 0:
            alone = np.float32(0.5 * math.erfc(-(math.log(float(largest)) + margin) / (sigma * math.sqrt(2))))
            alone = max(alone, required) if largest >= 1 else min(alone, just_short)
        if not count or (alone == 1 and not harmed):
            probability[cell] = alone
            continue

        noise = np.float32(math.exp(-margin) / largest)
        for draw in range(draws):
            needed[draw] = noise * factors[0, draw]
        for index in range(count):
            share, faded = others[index] / largest, factors[index + 1]
            for draw in range(draws):
                needed[draw] -= share * faded[draw]
        total = np.float32(0)
        for draw in range(draws):
            total += exceedance[bits[draw] >> _DROPPED_BITS]
        probability[cell] = total / draws if harmed else max(total / draws, alone)
