"""Delimited text and workbooks, and the meaning of their columns."""
