"""The error terms of docs/bounds/aggregate.md."""

from studies.mutations.runner import in_file

BOUNDS = "tests/aggregate/test_aggregate_bounds.py::test_"
SOLVER = (
    f"{BOUNDS}the_positive_solver_encloses_every_term "
    f"{BOUNDS}the_positive_solver_covers_the_radii_of_its_inputs"
)
CHERNOFF = f"{BOUNDS}chernoff_covers_the_infinite_tail"
CUT = (
    f"{BOUNDS}a_kernel_is_not_cut_where_its_tail_drives_the_terms "
    f"{BOUNDS}what_a_safe_cut_drops_is_below_its_share"
)
SUMS = f"{BOUNDS}euler_maclaurin_remainders"

MUTATIONS = [
    *in_file(
        "exactrisk/fields/ball_online.py",
        SOLVER,
        ("the error of the first term", "(at_start + per_step", "(per_step"),
        ("the error of a step", "per_step * (stop - 1)", "0"),
        ("the growth of the error along the table", "per_step * (stop - 1)", "per_step"),
    ),
    *in_file(
        "exactrisk/fields/ball_online.py",
        CUT,
        ("the check of a kernel's cut", "if needed <= cut:", "if True:"),
        ("the dips of the terms beyond a cut", " + dip + ", " + "),
    ),
    *in_file(
        "exactrisk/fields/fixed_point.py",
        f"{BOUNDS}a_fixed_point_product_is_above_the_truth_by_its_stated_share",
        ("the check of a fixed-point product", "if gmpy2.mul_2exp(excess, self.bits) <= least:", "if True:"),
        ("rounding a block upward", "map(math.ceil, xs", "map(math.floor, xs"),
        ("rounding a kernel upward", "map(math.ceil, self.kernel", "map(math.floor, self.kernel"),
    ),
    *in_file(
        "exactrisk/compound/convolution.py",
        f"{BOUNDS}the_claims_left_out_of_a_convolution_are_covered",
        ("claims left out of a convolution", "field.widen(total[k], bounds[k])", "total[k]"),
    ),
    *in_file(
        "exactrisk/laws/aggregate/far_tails.py",
        CHERNOFF,
        ("mass beyond a table", "bound.mass_from(field, len(pmf))", "zero"),
        ("stop-loss premium beyond a table", "bound.stop_loss_from(field, len(pmf) + 1)", "zero"),
    ),
    *in_file(
        "exactrisk/laws/aggregate/pgf_bounds.py",
        f"{BOUNDS}the_pgf_of_an_endless_grid_is_bounded",
        ("the pgf beyond a table", "table(length), z) + rest", "table(length), z)"),
        ("the geometric sum in that bound", "length) / (1 - ratio)", "length) * (1 - ratio / z)"),
    ),
    *in_file(
        "exactrisk/laws/continuous/grid_sums.py",
        SUMS,
        ("the rest of a grid sum", "field.widen(head + rest, error)", "head + rest"),
        ("the remainder for the sf", "at_y[order - 1], integrals[order]", "at_y[order - 1], sf * 0"),
        ("the remainder for premiums", "-at_y[order - 2], integrals[order - 1]", "-at_y[order - 2], sf * 0"),
        (
            "the remainder for the weighted sf",
            "slope = at_y[order - 2] * (order - 1) / h\n                variation = ",
            "slope = at_y[order - 2] * (order - 1) / h\n                variation = 0 * ",
        ),
        ("the remainder with no corrections", "sf / 2, sf / 2", "sf / 2, sf * 0"),
    ),
    *in_file(
        "exactrisk/laws/continuous/smooth_cells.py",
        f"{BOUNDS}taylor_remainders_of_cell_masses",
        (
            "the remainder of a density's series",
            "coefficients[:, 0], errors)",
            "coefficients[:, 0], errors * 0)",
        ),
    ),
    *in_file(
        "exactrisk/laws/continuous/inversion.py",
        "tests/aggregate/test_continuous_laws.py::test_inversion_encloses_the_quantile_at_low_precision",
        ("the margin of a continuous quantile", "field.convert(margin))", "field.convert(0))"),
    ),
]
