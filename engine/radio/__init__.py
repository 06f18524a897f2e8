"""Broadcast systems, channels and antenna patterns."""
