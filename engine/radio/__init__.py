"""Broadcast systems, channels, link budgets and antenna patterns."""
