"""Recursions for the law of a sum of a random number of claims."""
