"""A user's labelled segments to a dataset."""
