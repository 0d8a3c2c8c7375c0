"""From recordings to cached signals, a part at a time. This process keeps only the tables."""
