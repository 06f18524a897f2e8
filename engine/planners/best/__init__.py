"""The best planner: a maximum-coverage search among candidate sites, with a bound."""

from engine.planners.best.planner import BestPlanner

__all__ = ["BestPlanner"]
