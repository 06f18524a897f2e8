"""What a plan's search has shown, in sentences that claim no more than that."""

import math

from engine.planners.step import Plan
from engine.study import Study


def verdict(study: Study, plan: Plan) -> tuple[str, ...]:
    """Sentences on the target, the minimum, the bound and the cost, where the plan has them."""
    sentences = (_target(study, plan), _minimum(study, plan), _bound(study, plan), _cost(plan))
    return tuple(sentence for sentence in sentences if sentence)


def _target(study: Study, plan: Plan) -> str:
    if plan.target_met is None:
        return ""
    scenario, count = study.scenario, len(plan.sites)
    target = f"The target, {100 * scenario.target:g} % of the {_measure(study)},"
    if plan.target_met:
        return f"{target} is met with {_stations(count)}."
    reached = any(network.score >= scenario.target for network in plan.by_count)
    if plan.method == "best" and scenario.system is not None and reached:
        return (
            f"{target} is not met once self-interference is counted. "
            "Try a longer guard interval, or optimise the delays."
        )
    most = max([count, *(len(network.sites) for network in plan.by_count)])
    more = "list more towers" if study.candidates and most < scenario.max_stations else "allow more stations"
    return f"{target} is not met with up to {_stations(most)}. Raise the power or the masts, or {more}."


def _minimum(study: Study, plan: Plan) -> str:
    count = len(plan.sites)
    if not plan.target_met or count <= max(len(study.fixed), 1):
        return ""
    fewer = next((network for network in plan.by_count if len(network.sites) == count - 1), None)
    if plan.minimal:
        reason = ""
        if fewer is not None and fewer.upper_bound is not None:
            reason = (
                f": {count - 1} can cover at most {_rounded_up(fewer.upper_bound, study.scenario.target)}"
            )
        return f"{count} is the minimum among {_candidates(study)}{reason}."
    if fewer is not None and fewer.score >= study.scenario.target:
        reason = "at a higher cost" if plan.cost_bound is not None else "but with more self-interference"
        return f"Fewer stations can reach that coverage, {reason}."
    return f"No plan of {_stations(count - 1)} was found that meets it, but one is not ruled out."


def _bound(study: Study, plan: Plan) -> str:
    if plan.upper_bound is None:
        return ""
    score = _score(plan)
    claim = f"No network of {_stations(len(plan.sites))} among {_candidates(study)} covers more"
    if score is not None and plan.upper_bound <= score:
        claim += f" of the {_measure(study)} than this one."
    else:
        claim += f" than {_rounded_up(plan.upper_bound)} of the {_measure(study)}"
        claim += "." if score is None else f", {_gap(plan.upper_bound - score)} above this plan."
    if len(plan.sites) == len(study.fixed):
        return ""
    if study.scenario.system is not None and score is not None and score < plan.upper_bound:
        claim += " That counts the strongest field alone; the plan was chosen for its SFN coverage."
    if not study.candidates:
        claim += (
            " The candidates are the sites computed on the full grid, refined ones included: "
            "the bound does not hold for every cell of the map."
        )
    if any(site.antenna is not None and site.antenna.directional for site in plan.sites[len(study.fixed) :]):
        claim += " It counts only the azimuths that were tried."
    return claim


def _cost(plan: Plan) -> str:
    if plan.cost is None:
        return ""
    unknown = sum(site.cost is None and site.on_air for site in plan.sites)
    text = f"The network costs {_money(plan.cost)}"
    text += f", leaving out {_stations(unknown)} with no cost." if unknown else "."
    if plan.cost_bound is None:
        return text
    proven = plan.cost_bound >= plan.cost * (1 - 1e-9)
    limit = "" if proven else f" than {_money(math.floor(plan.cost_bound * 100) / 100)}"
    return f"{text} No choice of the listed towers, up to N_max, meets the target for less{limit}."


def _score(plan: Plan) -> float | None:
    return next((network.score for network in plan.by_count if network.sites == plan.sites), None)


def _measure(study: Study) -> str:
    return "area" if study.population is None else "people"


def _candidates(study: Study) -> str:
    return "the candidates (the listed towers)" if study.candidates else "the candidates"


def _stations(count: int) -> str:
    return f"{count} station{'' if count == 1 else 's'}"


def percent_up(share: float, digits: int = 1) -> float:
    """A bound as a percentage of so many decimals that is still a bound."""
    return math.ceil(round(share * 10 ** (digits + 2), 6)) / 10**digits


def _rounded_up(share: float, under: float = math.inf) -> str:
    """A bound as text, with the digits needed to stay `under` a share."""
    for digits in range(1, 7):
        percent = percent_up(share, digits)
        if percent < 100 * under - 1e-9:
            break
    return f"{percent:.{digits}f} %"


def _gap(share: float) -> str:
    return "less than 0.1 points" if share < 0.001 else f"{100 * share:.1f} points"


def _money(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")
