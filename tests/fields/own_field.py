"""Fields of a user's own making."""

from fractions import Fraction

from exactrisk.fields import Ball, Field


class Coarse(Ball):
    """Fine arithmetic with the orders of a low precision, so that truncation errors are all there is."""

    def active(self):
        return Ball(200).active()


class Fractions(Field):
    """Nothing but the two required methods."""

    name = "fractions"
    rigorous = True

    def convert(self, number):
        return Fraction(number)

    def to_fraction(self, x):
        return x
