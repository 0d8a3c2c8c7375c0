"""The sidecars that BIDS keeps beside a recording."""
