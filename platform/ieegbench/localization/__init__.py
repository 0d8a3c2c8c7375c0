"""Ranking the channels of a recording by how focal they look."""
