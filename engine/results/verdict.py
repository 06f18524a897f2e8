"""What a plan's search has shown, in sentences that claim no more than that."""

import math

from engine.base.wording import counted
from engine.planners.step import Plan, stations_on_air
from engine.study import Study


def verdict(study: Study, plan: Plan) -> tuple[str, ...]:
    """Sentences on the target, the minimum, the bound and the cost, where the plan has them."""
    sentences = (_target(study, plan), _minimum(study, plan), _bound(study, plan), _cost(study, plan))
    return tuple(sentence for sentence in sentences if sentence)


def is_proven(study: Study, plan: Plan) -> bool:
    """Whether the plan's bounds count every possible site, so that they are worth a headline.

    A plan saved with no scope had counted the listed towers if there were any, and else its shortlist.
    """
    if plan.bound_scope is None:
        return bool(study.candidates) and (plan.upper_bound is not None or plan.cost_bound is not None)
    return plan.bound_scope != "shortlist"


def _target(study: Study, plan: Plan) -> str:
    if plan.target_met is None:
        return ""
    scenario, count = study.scenario, stations_on_air(plan.sites)
    aim = "" if scenario.reception is None else " served" if plan.method == "best" else " covered (FC_N)"
    target = f"The target, {100 * scenario.target:g} % of the {_measure(study)}{aim},"
    if plan.target_met:
        return f"{target} is met with {counted(count, 'station')}."
    reached = any(network.score >= scenario.target for network in plan.by_count)
    if plan.method == "best" and scenario.judges_service and reached and study.outside_stations:
        return f"{target} is not met once echoes and outside stations are counted. See what limits each cell."
    if plan.method == "best" and scenario.system is not None and reached:
        return (
            f"{target} is not met once self-interference is counted. "
            "Try a longer guard interval, or optimise the delays."
        )
    largest = max([plan.sites, *(network.sites for network in plan.by_count)], key=len)
    out_of_towers = study.candidates and len(largest) < scenario.max_stations
    return (
        f"{target} is not met with up to {counted(stations_on_air(largest), 'station')}. "
        f"Raise the power or the masts, or {'list more towers' if out_of_towers else 'allow more stations'}."
    )


def _minimum(study: Study, plan: Plan) -> str:
    count, target = stations_on_air(plan.sites), study.scenario.target
    if not plan.target_met or count <= max(stations_on_air(study.fixed), 1):
        return ""
    fewer = next((network for network in plan.by_count if network.stations == count - 1), None)
    if plan.minimal and is_proven(study, plan):
        reason = ""
        if fewer is not None and fewer.upper_bound is not None and fewer.upper_bound < target:
            reason = f": {count - 1} can cover {_at_most(fewer.upper_bound, target)}"
        return f"{count} is the minimum {_where(plan)}{reason}."
    by_service = study.scenario.reception is not None and plan.method == "best"
    if fewer is not None and fewer.score >= target and not by_service:
        costs_more = (fewer.cost or 0) > (plan.cost or 0)
        reason = "at a higher cost" if costs_more else "but with more self-interference"
        return f"Fewer stations can reach that coverage, {reason}."
    return f"No plan of {counted(count - 1, 'station')} was found that meets it, but one is not ruled out."


def _bound(study: Study, plan: Plan) -> str:
    new = plan.sites[len(study.fixed) :]
    if plan.upper_bound is None or not new:
        return ""
    if not is_proven(study, plan):
        if study.scenario.reception is not None:
            return (
                "This is the best plan found. Bounds count FC_N alone, so a better service is not ruled out."
            )
        return "This is the best plan found. An exhaustive search would show how much better one could be."
    score = _score(plan)
    size = (
        f"of {counted(stations_on_air(plan.sites), 'station')}"
        if plan.budget is None
        else "within the budget"
    )
    claim = f"No network {size} {_where(plan)} covers more"
    if score is not None and plan.upper_bound <= score:
        claim += f" of the {_measure(study)} than this one."
    else:
        claim += f" than {percent_up(plan.upper_bound):.1f} % of the {_measure(study)}"
        claim += "." if score is None else f", {_gap(plan.upper_bound - score)} above this plan."
    if study.scenario.reception is not None:
        claim += " That is FC_N, the strongest field alone; the plan was chosen for its service coverage."
    elif study.scenario.system is not None and score is not None and score < plan.upper_bound:
        claim += " That counts the strongest field alone; the plan was chosen for its SFN coverage."
    if any(site.antenna is not None and site.antenna.directional for site in new):
        claim += " It counts only the azimuths that were tried."
    return claim


def _cost(study: Study, plan: Plan) -> str:
    if plan.cost is None:
        return ""
    unknown = sum(site.cost is None and site.on_air for site in plan.sites)
    text = f"The network costs {_money(plan.cost)}"
    text += "" if plan.budget is None else f" of a budget of {_money(plan.budget)}"
    text += f", leaving out {counted(unknown, 'station')} with no cost." if unknown else "."
    if plan.cost_bound is None or not is_proven(study, plan):
        return text
    closed = plan.cost_bound >= plan.cost * (1 - 1e-9)
    limit = "" if closed else f" than {_money(math.floor(plan.cost_bound * 100) / 100)}"
    return f"{text} No network {_where(plan)}, up to N_max stations, meets the target for less{limit}."


def _score(plan: Plan) -> float | None:
    return next((network.score for network in plan.by_count if network.sites == plan.sites), None)


def _measure(study: Study) -> str:
    return "area" if study.population is None else "people"


def _where(plan: Plan) -> str:
    """The scope of a proven plan's bounds."""
    return "anywhere on the allowed ground" if plan.bound_scope == "every cell" else "on the listed towers"


def percent_up(share: float, digits: int = 1) -> float:
    """A bound as a percentage of so many decimals that is still a bound."""
    return math.ceil(round(share * 10 ** (digits + 2), 6)) / 10**digits


def _at_most(bound: float, target: float) -> str:
    """A bound that lies under the target, in words that show it to."""
    for digits in (1, 2):
        if (percent := percent_up(bound, digits)) < 100 * target - 1e-9:
            return f"at most {percent:.{digits}f} %"
    return f"just under {100 * target:g} % at best"


def _gap(share: float) -> str:
    return "less than 0.1 points" if share < 0.001 else f"{100 * share:.1f} points"


def _money(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")
