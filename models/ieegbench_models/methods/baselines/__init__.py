"""Controls and general-purpose classifiers that a method should beat."""
