"""Cutting a cohort's recordings into samples, as the papers' clinical studies do."""
