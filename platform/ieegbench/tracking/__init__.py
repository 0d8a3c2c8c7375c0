"""MLflow: writing runs and registered models, and reading them back."""
