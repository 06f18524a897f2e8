"""Measurements against predictions, the fit between them, and the doubt that remains."""
