"""Wrappers for a user's estimator or torch module, named in a suite by its import path."""
