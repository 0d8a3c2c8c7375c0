"""Yu et al. 2021: EDANN and its baselines, on segments of all channels."""
