"""The error terms of docs/bounds/counts.md."""

from studies.mutations.runner import Mutation

RATIO = "exactrisk/laws/counts/ratio.py"
BETA_BINOMIAL = "exactrisk/laws/counts/beta_binomial.py"
TILTED = "exactrisk/laws/counts/tilted.py"
FACTOR = "exactrisk/waring/factor.py"
TAILS = "tests/counts/test_tails.py::test_"
COPULA = "tests/counts/test_copula.py::test_"

MUTATIONS = [
    Mutation(
        "the nodes left out of the factor integral",
        FACTOR,
        "beyond + (x + beyond) * share",
        "x * share",
        f"{COPULA}the_nodes_left_out_are_bounded",
    ),
    Mutation(
        "the error of the trapezoidal rule",
        FACTOR,
        "beyond + (x + beyond) * share",
        "beyond",
        f"{COPULA}the_rule_error_is_bounded_on_a_function_that_attains_it",
    ),
]
