"""Prove whether a float64 risk calculation is right."""
