"""The public databases, a module each, and what they share."""
