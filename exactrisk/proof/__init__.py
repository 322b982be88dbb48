"""The precision loop and the verdicts. It knows no particular law or recursion."""
