"""Yang et al. 2023: the temporal-spectral network, its transfer, and a comparator."""
