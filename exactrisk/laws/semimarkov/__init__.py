"""Semi-Markov losses and the phase-type laws that they are made of."""

LAWS = ()
