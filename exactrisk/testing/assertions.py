"""Assert that values are proved right."""

from typing import Any

from exactrisk.core.budget import Budget
from exactrisk.core.numbers import NumberLike
from exactrisk.proof.certificate import Certificate
from exactrisk.proof.certifying import certify
from exactrisk.proof.tolerance import DEFAULT_ATOL, DEFAULT_RTOL
from exactrisk.testing.failures import describe


def assert_certified(
    values: Any,
    model: Any,
    quantity: str | None = None,
    *,
    at: Any = None,
    rtol: NumberLike = DEFAULT_RTOL,
    atol: NumberLike = DEFAULT_ATOL,
    budget: Budget | None = None,
) -> Certificate:
    """Raise AssertionError unless every value is proved to pass. The arguments are those of `certify`."""
    __tracebackhide__ = True
    certificate = certify(values, model, quantity, at=at, rtol=rtol, atol=atol, budget=budget)
    if not certificate.passed:
        raise AssertionError(describe(certificate))
    return certificate
