"""Random parameters that favour edges."""

import random
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

_Item = TypeVar("_Item")


class Dice(random.Random):
    def chance(self, p: float) -> bool:
        return self.random() < p

    def one_of(self, *items: _Item) -> _Item:
        return self.choice(items)

    def maybe(self, p: float, draw: Callable[[], _Item]) -> _Item | None:
        return draw() if self.chance(p) else None

    def whole(self, least: int, most: int) -> int:
        """Uniform on a logarithmic scale."""
        return least - 1 + int((most - least + 2) ** self.random())

    def positive(self, least: float, most: float) -> Fraction:
        """Uniform on a logarithmic scale: a short decimal, a plain fraction or a float."""
        return self._spelled(least * (most / least) ** self.random())

    def between(self, least: float, most: float) -> Fraction:
        return self._spelled(self.uniform(least, most))

    def tiny(self, most_zeros: int = 40) -> Fraction:
        return Fraction(self.randint(1, 9), 10 ** self.whole(2, most_zeros))

    def inner_probability(self) -> Fraction:
        if self.chance(0.2):
            return self.one_of(
                Fraction(1, 2), Fraction(1, 2), Fraction(1, 4), Fraction(1, 10), Fraction(2, 3)
            )
        return self.between(0.05, 0.93)

    def probability(self, most_zeros: int = 40) -> Fraction:
        """Often 0, 1, or next to one of them."""
        if self.chance(0.55):
            return self.inner_probability()
        near = Fraction(0) if self.chance(0.2) else self.tiny(most_zeros)
        return near if self.chance(0.6) else 1 - near

    def weights(self, count: int, most_zeros: int = 30) -> list[Fraction]:
        """They sum to one. Some are zero, and some tiny."""
        raw = [Fraction(self.whole(1, 30) * self.chance(0.8)) for _ in range(count)]
        raw[self.randrange(count)] += 1
        if most_zeros and self.chance(0.2):
            raw[self.randrange(count)] = self.tiny(most_zeros)
        total = sum(raw)
        return [one / total for one in raw]

    def step(self) -> Fraction:
        return self.one_of(*map(Fraction, ("1", "1", "1/2", "1/10", "1/3", "5/2", "1000")))

    def _spelled(self, number: float) -> Fraction:
        if self.chance(0.1):
            return Fraction(number)
        if self.chance(0.2) and abs(number) >= 1:
            return Fraction(round(2 * number), 2)
        return Fraction(f"{number:.{self.randint(1, 3)}e}")
