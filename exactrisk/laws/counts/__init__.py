"""Default counts and other laws of whole numbers."""

from exactrisk.laws.counts.beta_binomial import BetaBinomial
from exactrisk.laws.counts.binomial import Binomial
from exactrisk.laws.counts.davis_lo import DavisLo
from exactrisk.laws.counts.discrete import Discrete
from exactrisk.laws.counts.exchangeable import Exchangeable
from exactrisk.laws.counts.gaussian_copula import GaussianCopula
from exactrisk.laws.counts.geometric import Geometric
from exactrisk.laws.counts.negative_binomial import NegativeBinomial
from exactrisk.laws.counts.poisson import Poisson
from exactrisk.laws.counts.poisson_binomial import PoissonBinomial

LAWS = (
    Binomial,
    Poisson,
    NegativeBinomial,
    Geometric,
    BetaBinomial,
    PoissonBinomial,
    Exchangeable,
    GaussianCopula,
    DavisLo,
    Discrete,
)
