"""One module per method. `ieegbench_models.catalog` maps names to them."""
