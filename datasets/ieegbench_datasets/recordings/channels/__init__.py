"""What the names of channels mean, and which of them are from the brain."""
