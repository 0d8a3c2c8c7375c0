"""Wang et al. 2021: the 70 features' classifiers, the raw-signal networks and their fusion."""
