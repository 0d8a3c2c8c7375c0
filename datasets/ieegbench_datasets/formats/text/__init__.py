"""Signals written as text: CSV in any dialect, or columns of numbers."""
