"""Suites: their schema, their loading, and the built-in ones."""
