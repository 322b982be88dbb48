"""A drawn model as plain data, from which both the library's law and the oracle are built."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any


class Recipe:
    """A law's class name and arguments. `same_as` restates a law that is given by an equation."""

    def __init__(self, name: str, same_as: "Recipe | None" = None, **arguments: Any) -> None:
        self.name, self.same_as = name, same_as
        self.arguments = {key: value for key, value in arguments.items() if value is not None}

    def mapped(self, law: Callable[["Recipe"], Any], number: Callable[[Fraction], Any]) -> dict[str, Any]:
        """The arguments, with every nested recipe and fraction converted."""

        def convert(value: Any) -> Any:
            if isinstance(value, list):
                return [convert(item) for item in value]
            if isinstance(value, dict):
                return {key: convert(item) for key, item in value.items()}
            if isinstance(value, Recipe):
                return law(value)
            return number(value) if isinstance(value, Fraction) else value

        return {key: convert(value) for key, value in self.arguments.items()}

    def laws(self) -> Iterator["Recipe"]:
        """Itself, and all the laws that it is made of."""
        parts: list[Recipe] = []
        self.mapped(parts.append, str)
        yield self
        for part in parts:
            yield from part.laws()

    def __repr__(self) -> str:
        """Python that builds the model."""
        listed = ", ".join(f"{key}={value!r}" for key, value in self.mapped(lambda law: law, spelled).items())
        return f"xr.{self.name}({listed})"


def spelled(number: Any) -> Any:
    """A position or parameter as users may write it."""
    if isinstance(number, tuple):
        return tuple(map(spelled, number))
    if not isinstance(number, Fraction):
        return number
    if number.denominator == 1:
        return number.numerator
    digits = len(str(number.denominator)) - 1
    return f"{number.numerator}e-{digits}" if digits > 4 and number.denominator == 10**digits else str(number)
