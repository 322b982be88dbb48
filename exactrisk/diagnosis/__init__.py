"""Likely causes of a failure, and what it costs. Heuristics: they never change a verdict."""

from exactrisk.diagnosis.diagnosing import diagnose
from exactrisk.diagnosis.result import Cause, Diagnosis, Impact

__all__ = ["Cause", "Diagnosis", "Impact", "diagnose"]
