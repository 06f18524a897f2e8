"""The file formats of antenna patterns."""
