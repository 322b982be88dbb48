"""Laws given by a differential or algebraic equation of their generating function."""

from exactrisk.laws.algebraic.hypergeometric import Hypergeometric
from exactrisk.laws.algebraic.linnik import Linnik, MittagLeffler
from exactrisk.laws.algebraic.rational import DiscretePhaseType, RationalPgf
from exactrisk.laws.algebraic.ruin import GamblersRuin
from exactrisk.laws.algebraic.sichel import PoissonInverseGaussian, Sichel
from exactrisk.laws.algebraic.user_algebraic import Algebraic
from exactrisk.laws.algebraic.user_differential import DFinite

LAWS = (
    Sichel,
    PoissonInverseGaussian,
    Hypergeometric,
    MittagLeffler,
    Linnik,
    GamblersRuin,
    DiscretePhaseType,
    RationalPgf,
    Algebraic,
    DFinite,
)
