"""The measures that epilepsy centres use, as baselines that need no training."""
