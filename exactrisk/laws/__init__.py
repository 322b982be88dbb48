"""Immutable models: their parameters, their validation, and which method serves which quantity."""
