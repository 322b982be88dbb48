"""Continuous laws of a loss."""

from exactrisk.laws.continuous.exponential import Exponential
from exactrisk.laws.continuous.gamma import Gamma
from exactrisk.laws.continuous.lognormal import Lognormal
from exactrisk.laws.continuous.pareto import Pareto
from exactrisk.laws.continuous.weibull import Weibull

LAWS = (Exponential, Gamma, Lognormal, Pareto, Weibull)
