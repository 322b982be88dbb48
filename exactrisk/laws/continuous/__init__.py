"""Continuous laws."""

LAWS = ()
