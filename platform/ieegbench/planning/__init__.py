"""From a suite to its cells and trials, each with a content key. Nothing is trained here."""
