"""The heuristic of Rodrigues and Lovisolo. Equation numbers in this package are their paper's."""

from engine.planners.paper.search import PaperPlanner

__all__ = ["PaperPlanner"]
