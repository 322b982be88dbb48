"""Is the true value in the enclosure, and is the verdict the right one?"""

from typing import Any, Literal

import gmpy2
from gmpy2 import mpfr, mpq

from studies.campaign.oracles import Truth
from studies.campaign.oracles.arithmetic import OutOfReach, Real, aiming_at

# An oracle that disagrees is run again more finely. It counts as right once two runs in a row agree.
ACCURACIES = (160, 500, 1500, 3000)
SLACK = gmpy2.exp2(-150)
_DIGITS = 60

Finding = Literal["holds", "miss", "unjudged"]


class Judge:
    def __init__(self, truth: Truth) -> None:
        self._truth = truth
        self._levels: dict[tuple[str, Any], int] = {}

    def value(self, quantity: str, at: Any) -> Real | None:
        """The finest value so far, or None if the model has none."""
        return self._truth.value(ACCURACIES[self._levels.get((quantity, at), 0)], quantity, at)

    def refine(self, quantity: str, at: Any) -> None:
        self._levels[quantity, at] = min(self._levels.get((quantity, at), 0) + 1, len(ACCURACIES) - 1)

    def finding(self, quantity: str, at: Any, enclosure: Any) -> Finding:
        """An enclosure holds if it comes within a relative `SLACK` of the oracle's value."""
        with aiming_at(ACCURACIES[0]):
            lower, upper = map(mpfr, enclosure.bounds(_DIGITS))
            earlier: Real | None = mpfr("nan")
            try:
                for level in range(self._levels.get((quantity, at), 0), len(ACCURACIES)):
                    true = self._truth.value(ACCURACIES[level], quantity, at)
                    if true is not None and (_is_near(true, lower, upper) or lower <= true <= upper):
                        self._levels[quantity, at] = level
                        return "holds"
                    # An oracle gives zero, or its logarithm, for what is lost in its rounding.
                    is_vague = true == 0 or (true == -gmpy2.inf() and quantity.startswith("log"))
                    if not is_vague and (true is earlier or _is_near(true, earlier)):
                        self._levels[quantity, at] = level - 1
                        return "miss"
                    earlier = true
            except OutOfReach:
                return "unjudged"
            if true == 0:
                is_visible = min(abs(lower), abs(upper)) > gmpy2.exp2(-ACCURACIES[-1])
                return "miss" if is_visible else "unjudged"
            return "miss" if true == -gmpy2.inf() and lower > -ACCURACIES[-1] / 2 else "unjudged"

    def verdict(self, quantity: str, at: Any, claim: str, rtol: str, atol: str) -> str | None:
        """The right verdict on a claimed value, or None if the oracle is too coarse to tell."""
        with aiming_at(ACCURACIES[0]):
            true = self.value(quantity, at)
            margin = mpq(atol) + mpq(rtol) * abs(true) - abs(mpfr(claim) - true)
            return None if abs(margin) <= 4 * SLACK * abs(true) else "pass" if margin > 0 else "fail"


def _is_near(value: Real | None, *others: Real | None) -> bool:
    if value is None:
        return False
    room = SLACK * abs(value) if gmpy2.is_finite(value) else 0
    return any(other is not None and (other == value or abs(other - value) <= room) for other in others)
