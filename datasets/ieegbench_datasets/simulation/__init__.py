"""Seeded signals and patients, labelled as simulated wherever they go."""
