"""Carrying out a plan on Ray."""
