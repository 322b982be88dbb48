"""Phase-type laws, and the loss of a portfolio in a semi-Markov economy."""

from exactrisk.laws.semimarkov.loss import SemiMarkovLoss
from exactrisk.laws.semimarkov.phase_type import Erlang, Hyperexponential, Hypoexponential, PhaseType

LAWS = (Erlang, Hypoexponential, Hyperexponential, PhaseType, SemiMarkovLoss)
