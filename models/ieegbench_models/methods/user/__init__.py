"""Wrappers for a user's estimator or torch module, given by its import path or as an object."""
