"""ieegbench's own entry."""
