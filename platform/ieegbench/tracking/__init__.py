"""What is written to MLflow: runs, predictions and registered models."""
