"""The error terms of docs/bounds/laguerre.md."""

from studies.mutations.runner import Mutation

DAMPED = "exactrisk/laguerre/damped_plan.py"
UNIFORM = "exactrisk/laguerre/uniformization.py"
BOUNDS = "tests/laguerre/test_truncation_bounds.py::test_"
CLOSED_FORM = f"{BOUNDS}bounds_hold_the_closed_form_and_shrink"

MUTATIONS = [
    Mutation(
        "Laguerre terms past M", DAMPED, "time_axis, remainders,", "time_axis, remainders[1:],", CLOSED_FORM
    ),
    Mutation(
        "Laguerre terms past N", DAMPED, "time_axis, remainders,", "time_axis, remainders[:1],", CLOSED_FORM
    ),
    Mutation("ticks of loss past M", UNIFORM, "(in_loss, in_time))", "(in_time,))", CLOSED_FORM),
    Mutation("ticks of time past N", UNIFORM, "(in_loss, in_time))", "(in_loss,))", CLOSED_FORM),
    Mutation(
        "the remainder of the matrix exponential",
        "exactrisk/laguerre/flow.py",
        "field.widen(block[i, j], remainder)",
        "block[i, j]",
        f"{BOUNDS}the_matrix_exponential_holds_the_truth_with_few_terms",
    ),
    Mutation(
        "the margin of a quantile",
        "exactrisk/laws/semimarkov/search.py",
        "field.convert(margin))",
        "field.convert(0))",
        f"{BOUNDS}a_crossing_holds_a_root_that_newtons_step_misses",
    ),
    Mutation(
        "the tvar's share of that margin",
        "exactrisk/laws/semimarkov/quantities.py",
        "root.margin / (1 - level)",
        "0",
        f"{BOUNDS}tvar_holds_the_truth_when_only_its_quantile_is_rough",
    ),
]
