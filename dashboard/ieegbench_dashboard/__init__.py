"""The dashboard and the HTML report. They draw what `ieegbench.results` returns."""
