"""From predictions to scores: metrics, intervals and tests."""
