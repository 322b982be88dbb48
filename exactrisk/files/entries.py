"""One entry of the JSON output, as text. It is written by hand because a file may hold millions."""

from decimal import Decimal
from typing import NamedTuple

from flint import fmpz

from exactrisk.core.numbers import Value, number_text
from exactrisk.core.queries import Query
from exactrisk.fields.enclosure import Enclosure


class EntryText(NamedTuple):
    """The keys of an entry; None if absent. No text needs escaping: all are numbers or names."""

    quantity: str
    at: str
    value: str
    lower: str | None = None
    upper: str | None = None
    verdict: str | None = None
    time: str | None = None
    allowance: str | None = None
    # Whether `value` stands for the float64 nearest to it, and not for the decimal.
    float64: bool = False

    def line(self) -> str:
        quantity, at, value, lower, upper, verdict, time, allowance, float64 = self
        return (
            f'{{"quantity": "{quantity}", "at": "{at}", '
            + ("" if time is None else f'"time": "{time}", ')
            + f'"value": "{value}"'
            + (', "float64": true' if float64 else "")
            + ("" if allowance is None else f', "allowance": "{allowance}"')
            + ("" if lower is None else f', "lower": "{lower}", "upper": "{upper}"')
            + ("}" if verdict is None else f', "verdict": "{verdict}"}}')
        )


def bound_texts(truth: Enclosure, digits: int) -> tuple[str, str]:
    """As `truth.bounds`, but five times as quick, and wider by up to a few percent of the radius."""
    if truth.exact is not None or not truth.is_known:
        return truth.bounds(digits)
    middle, radius, exponent = truth.ball().mid_rad_10exp(digits + 8)
    power = int(exponent)
    return _cut(str(middle - radius), power, digits, up=False), _cut(
        str(middle + radius), power, digits, up=True
    )


def _cut(whole: str, exponent: int, digits: int, *, up: bool) -> str:
    """Text for whole * 10^exponent, rounded up or down to `digits` digits."""
    sign = "-" if whole[0] == "-" else ""
    figures, dropped = whole[len(sign) : len(sign) + digits], whole[len(sign) + digits :]
    if up != bool(sign) and dropped.strip("0"):
        figures = str(fmpz(figures) + 1)
    leading = exponent + len(dropped) + len(figures) - 1
    if figures == "0":
        return figures
    return f"{sign}{figures[0]}.{figures[1:].rstrip('0') or 0}{f'e{leading}' if leading else ''}"


def position_text(query: Query) -> str:
    at = query.at
    return str(at) if type(at) is int and -(10**18) < at < 10**18 else query.position_text


def time_text(query: Query) -> str | None:
    return None if query.time is None else number_text(query.time)


def half_last_digit(value: Value) -> Value:
    """Half a unit of the last digit of a decimal. A fraction or a binary float was not rounded for print."""
    return Decimal((0, (5,), int(value.as_tuple().exponent) - 1)) if isinstance(value, Decimal) else 0


def value_text(value: Value) -> str:
    """Text that gives the value back: exactly, or for a float, when read as a float."""
    if isinstance(value, float):
        return repr(value)
    return str(value).lower() if isinstance(value, Decimal) else number_text(value)
