"""The calls that `ieegbench` offers a notebook, beside `run` and `leaderboard`."""
