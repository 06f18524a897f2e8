"""Readers, exports and the project file."""
