"""A module per family of formats. Each gives all channels of a file, unread and unchosen."""
