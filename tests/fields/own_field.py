"""A user's own field, with nothing but the two required methods."""

from fractions import Fraction

from exactrisk.fields import Field


class Fractions(Field):
    name = "fractions"
    rigorous = True

    def convert(self, number):
        return Fraction(number)

    def to_fraction(self, x):
        return x
