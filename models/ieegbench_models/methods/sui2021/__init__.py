"""Sui et al. 2021: networks on time-frequency images."""
