"""Truncated power series over any field."""
