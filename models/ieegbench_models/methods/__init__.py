"""A folder per paper, and a module per method. `ieegbench_models.catalog` gives their names."""
