"""Aggregate losses, and the counts and severities that only they need."""

from exactrisk.laws.aggregate.compound import Compound
from exactrisk.laws.aggregate.discretized import Discretized
from exactrisk.laws.aggregate.individual import Individual
from exactrisk.laws.aggregate.layer import Layer
from exactrisk.laws.aggregate.logarithmic import Logarithmic
from exactrisk.laws.aggregate.zero_modified import ZeroModified

LAWS = (Compound, Discretized, Layer, Individual, Logarithmic, ZeroModified)
