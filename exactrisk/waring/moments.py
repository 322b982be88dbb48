"""Joint default moments from other descriptions of a portfolio, and sums over them."""

from collections.abc import Iterable
from math import comb
from typing import Any, cast

import numpy as np

from exactrisk.core.budget import checkpoint
from exactrisk.core.errors import InputError
from exactrisk.core.numbers import NumberLike, each, positive, real, whole
from exactrisk.fields.base import Field, T, Vector, as_vector, over_field, whole_numbers
from exactrisk.series.scalar import balanced_product, binomial_coefficients, powers, running_products


@over_field
def lives_moments(field: Field[T], probabilities: Iterable[Any]) -> Vector:
    """For independent, unequal lives: the average over all sets of k lives that all k die (Remark 1.2)."""
    one, ps = field.convert(1), as_vector(field, "p", probabilities)
    factors = [field.vector([one]), *(field.vector([one, p]) for p in ps)]
    return _averages(field, balanced_product(factors, field.convolve))


@over_field
def mixture_moments(field: Field[T], n: int, probabilities: Iterable[Any], weights: Iterable[Any]) -> Vector:
    """E[Theta^k], where the common default probability Theta takes each probability with its weight."""
    ps, shares = as_vector(field, "probabilities", probabilities), as_vector(field, "weights", weights)
    if len(ps) != len(shares):
        raise InputError(f"there are {len(ps)} probabilities but {len(shares)} weights")
    moments = field.zeros(whole(n, "n") + 1)
    for p, share in zip(ps, shares, strict=True):
        checkpoint()
        moments = moments + powers(field, p, len(moments)) * share
    return moments[1:]


@over_field
def beta_moments(field: Field[T], n: int, a: NumberLike, b: NumberLike) -> Vector:
    """E[Theta^k] for Theta of the law Beta(a, b)."""
    return beta_moments_of(
        field, whole(n, "n"), field.input("a", positive(a, "a")), field.input("b", positive(b, "b"))
    )


def beta_moments_of(field: Field[T], n: int, a: T, b: T) -> Vector:
    counts = whole_numbers(field, 0, n)
    return running_products(field, (counts + a) / (counts + (a + b)))[1:]


@over_field
def law_moments(field: Field[T], pmf: Iterable[Any]) -> Vector:
    """The moments of the exchangeable names whose count has this pmf on 0, ..., n. It undoes `row`."""
    return _averages(field, field.taylor_shift(as_vector(field, "pmf", pmf), 1))


@over_field
def schuette_nesbitt(field: Field[T], moments: Iterable[Any], payoff: Iterable[NumberLike]) -> T:
    """E[payoff[N]]: the sum over j of the j-th forward difference of the payoff at 0, times C(n, j) mu_j."""
    mu = with_leading_one(field, as_vector(field, "moments", moments))
    table = np.array(each(real, payoff, "payoff"), dtype=object)
    if len(table) != len(mu):
        raise InputError(f"{len(mu) - 1} names need {len(mu)} payoffs, from 0 defaults up, not {len(table)}")
    weights = []
    for j in range(len(mu)):
        checkpoint()
        weights.append(field.convert(table[0] * comb(len(mu) - 1, j)))
        table = table[1:] - table[:-1]
    return field.dot(field.vector(weights), mu)


@over_field
def at_least(field: Field[T], moments: Iterable[Any], k: int) -> T:
    """P[at least k of the n names default]."""
    mu, least = as_vector(field, "moments", moments), whole(k, "k")
    return schuette_nesbitt(field, mu, [int(count >= least) for count in range(len(mu) + 1)])


def with_leading_one(field: Field[T], moments: Vector) -> Vector:
    return np.concatenate((field.vector([field.convert(1)]), moments))


def _averages(field: Field[T], sums: Vector) -> Vector:
    """mu_1, ..., mu_n from the sums S_j = C(n, j) mu_j."""
    return cast(Vector, sums / binomial_coefficients(field, len(sums) - 1))[1:]
