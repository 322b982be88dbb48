"""For each law, strategies for its keys. A new law needs a recipe in the module of its family."""

from exactrisk.testing.recipes import algebraic, continuous, counts
from exactrisk.testing.recipes.keys import RECIPES, any_law, one_law

__all__ = ["RECIPES", "algebraic", "any_law", "continuous", "counts", "one_law"]
