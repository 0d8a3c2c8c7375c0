"""Fetching public databases. Nothing else in the package touches the network."""
