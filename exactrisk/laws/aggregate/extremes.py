"""The models between which an undiscretised loss lies."""

from exactrisk.laws.aggregate.compound import Compound
from exactrisk.laws.aggregate.discretized import Discretized
from exactrisk.laws.aggregate.individual import Individual
from exactrisk.laws.aggregate.layer import Layer
from exactrisk.laws.base import Law


def on_endless_grid(law: Law, method: str | None = None) -> Law:
    """`law` with each discretised loss redone with no `to`, and by `method` if one is given.

    It looks only inside laws whose loss never falls when a claim grows. So by `upper` the loss is at most
    the undiscretised one, and by `lower` at least.
    """
    if isinstance(law, Discretized):
        return Discretized(law.of, law.step, method=method or law.method, deductible=law.deductible or 0)
    if isinstance(law, Layer):
        return Layer(on_endless_grid(law.of, method), deductible=law.deductible or 0, limit=law.limit)
    if isinstance(law, Compound):
        return Compound(law.count, on_endless_grid(law.severity, method))
    if isinstance(law, Individual):
        losses = [on_endless_grid(loss, method) if isinstance(loss, Law) else loss for loss in law.losses]
        return Individual(law.p, losses, law.n)
    return law
