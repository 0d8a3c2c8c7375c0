"""A module per page. Each has a `show` that reads the controls and draws."""
