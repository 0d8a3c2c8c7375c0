"""Bytes to arrays and tables: text, workbooks, NumPy and MATLAB files."""
