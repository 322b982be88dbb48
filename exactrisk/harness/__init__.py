"""Measure the errors of any recursion that is written over the field. See docs/studies.md."""

from exactrisk.harness.results import Study
from exactrisk.harness.studying import study
from exactrisk.harness.sweeping import Sweep, sweep

__all__ = ["Study", "Sweep", "study", "sweep"]
