"""The errors that the library raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ExactriskError(Exception):
    """Base of every deliberate error."""


class InputError(ExactriskError, ValueError):
    """Bad input. `place` says where, from the outside in, and `cause` says why."""

    def __init__(self, cause: str, *place: str) -> None:
        super().__init__(cause, *place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return ": ".join((*self.place, self.cause))


class LimitError(InputError):
    """Input past a stated limit."""


class UndefinedError(InputError):
    """The model has no such quantity, as with the mean of a table that lacks mass."""


class UnsupportedOperation(InputError):
    """The field cannot do an operation, as with an exponential in the rationals."""


class UndecidedError(ExactriskError):
    """A result that had to be proved was not, within the budget."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the place of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.place = (place, *error.place)
        raise


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, with the nearest one suggested."""
    from difflib import get_close_matches

    choices = list(known)
    nearest = get_close_matches(str(name).lower()[:60], choices, n=1, cutoff=0.5)
    suggestion = f"; did you mean '{nearest[0]}'?" if nearest else "."
    listing = f"Known: {', '.join(choices)}" if choices else "There are none here"
    return InputError(f"unknown {kind} {excerpt(name)}{suggestion} {listing}")


def excerpt(value: object, width: int = 40) -> str:
    """A value as a message may quote it: short, and with control characters escaped."""
    try:
        text = value if isinstance(value, str) else str(value)
    except ValueError:  # an integer past Python's limit on printed digits
        text = "a very long number"
    return repr(text if len(text) <= width else text[: width - 3] + "...")
