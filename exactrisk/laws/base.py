"""What every model does: answer queries in a field."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

from exactrisk.core.errors import InputError, UndefinedError, excerpt, located, unknown_name
from exactrisk.core.methods import Method
from exactrisk.core.queries import Known, Query
from exactrisk.fields.base import Field, T
from exactrisk.laws.parameters import Parameters

# An element of the field, an exact value, or None where this precision cannot decide.
Answer: TypeAlias = T | Known | None


class Request(NamedTuple):
    queries: Sequence[Query]
    # None lets the law choose its most stable and cheapest way.
    method: Method | None = None
    # A hint: for now, an absolute error below 2^-floor_bits will do. Never set with a logarithm.
    floor_bits: int | None = None


class Law(Parameters, ABC):
    """A model. In a rigorous field every answer accounts for every error, truncation included."""

    law: ClassVar[str]  # its name in model files
    quantities: ClassVar[tuple[str, ...]]
    takes_time: ClassVar[bool] = False

    @abstractmethod
    def evaluate(self, field: Field[T], request: Request) -> list[Answer[T]]:
        """One answer for each query of a checked request. The caller has made the field active."""

    def methods(self) -> Mapping[str, tuple[str, ...]]:
        """The methods that can be asked for, each with its options. A study takes the first by default."""
        return {}

    def is_truncated(self, method: Method) -> bool:
        """Whether a method leaves out an error of its own, so that not even balls enclose the true value."""
        return False

    def obstacle(self, method: Method) -> str:
        """Why more bits will not help where a method has twice fallen short; "" if they may."""
        return ""

    def method_for_inputs(self, method: Method) -> Method:
        """How a study follows a change of the inputs: by another method, if this one hides them."""
        return method

    def notes(self) -> tuple[str, ...]:
        """What the output must say about the model, such as that a table was rescaled."""
        return ()

    def bits_lost(self, request: Request) -> int:
        """A guess at the bits that balls will lose, so that the first try is not wasted."""
        return 0

    def default_positions(self) -> Sequence[Any] | None:
        """The points to compute when none are given, if there is a natural choice."""
        return None

    def check(self, request: Request) -> None:
        """Refuse a quantity, a method or an option that this law does not have."""
        for quantity in dict.fromkeys(query.quantity for query in request.queries):
            if quantity not in self.quantities:
                raise UndefinedError(
                    f"a {self.law} law has no {quantity}; it has {', '.join(self.quantities)}"
                )
        if not self.takes_time and any(query.time is not None for query in request.queries):
            raise UndefinedError(f"a {self.law} law does not depend on time")
        if request.method is not None:
            methods = self.methods()
            with located(f"this {self.law} law"):
                if request.method.name not in methods:
                    raise unknown_name("method", request.method.name, methods)
                for key, _ in request.method.options:
                    if key not in methods[request.method.name]:
                        raise unknown_name(
                            f"option of {request.method.name}", key, methods[request.method.name]
                        )

    def to_table(self) -> dict[str, Any]:
        return {"law": self.law, **super().to_table()}


def require_law(model: object) -> Law:
    """The model itself, or the law of a frozen SciPy distribution."""
    if type(model).__module__.startswith("scipy.stats"):
        law: Law = importlib.import_module("exactrisk.laws.from_scipy").from_scipy(model)
        return law
    if not isinstance(model, Law):
        raise InputError(f"expected a model such as Poisson(3) or load_model(path), not {excerpt(model)}")
    return model
