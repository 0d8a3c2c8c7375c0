"""From a checked suite to finished trials, on Ray."""
