"""Waring's methods in float64. Run: python -m studies.waring"""

from fractions import Fraction
from math import comb

import numpy as np

import exactrisk as xr
from exactrisk import waring
from exactrisk.fields import Exact
from exactrisk.report.study_plots import draw_grid
from studies.drawing import figure_folder, panels, print_table, save

# Beta(a, b) mixtures with a default probability of 5%. The default correlation is 1 / (a + b + 1).
DEPENDENCE = {"weak": ("4.95", "94.05"), "strong": ("0.05", "0.95")}
SIZES = (10, 20, 30, 40, 50, 75, 100, 150, 200, 300, 400, 500)


def portfolio(n, dependence):
    field = Exact()
    return xr.Exchangeable(map(field.to_fraction, waring.beta_moments(field, n, *DEPENDENCE[dependence])))


def compare(n, dependence):
    """Each method's trial from the moments, the digits that their rounding leaves, and the stable route."""
    study = xr.study(portfolio(n, dependence), method="taylor-shift")
    direct = xr.study(xr.BetaBinomial(n, *DEPENDENCE[dependence]), method="recurrence")
    digits = {trial.method: trial.fewest_digits for trial in study.compare_methods()}
    return {
        **{method: digits[method] for method in waring.METHODS},
        "exact, on rounded moments": study.outputs.fewest_digits("input"),
        "from a and b, without moments": direct.outputs.fewest_digits(),
    }


def needs(n, dependence):
    """Bits, and digits of the moments, for nine digits in every probability."""
    study = xr.study(portfolio(n, dependence), method="taylor-shift")
    bits = xr.study(portfolio(n, dependence), method="simplest").bits_needed(9).bits
    return bits, study.input_digits_needed(9)


def remark_2_2(epsilon, n=10):
    """Digits of W(n - 1, n) for independent names with p = 1 - epsilon: local, input, and from p itself."""
    model = xr.Exchangeable([(1 - epsilon) ** k for k in range(1, n + 1)])
    outputs = xr.study(model, at=[n - 1], method="first").outputs
    direct = xr.study(xr.Binomial(n, 1 - epsilon), at=[n - 1], method="recurrence").outputs
    return outputs.digits("local")[0], outputs.digits("input")[0], direct.digits()[0]


def section_3_1(n=100):
    """The study, and what an error of 10^-16 in W(n, n) becomes in the last row."""
    study = xr.study(portfolio(n, "strong"), method="first")
    return study, study.perturb_step("W", (0, n), "1e-16", exact=True)


def section_3_2(m, dependence="strong"):
    """The measured change of W(m, 2m) when mu_2m moves by 10^-16 of itself, and the paper's formula."""
    model = portfolio(2 * m, dependence)
    epsilon = model.moments[-1] / 10**16
    response = xr.study(model, at=[m], method="first").perturb_input(
        f"moments[{2 * m - 1}]", epsilon, exact=True
    )
    return response.changes[0].exact, (-1) ** m * comb(2 * m, m) * epsilon


def main():
    folder = figure_folder(__doc__)
    figure, (*upper, triangle, growth) = panels(2, 2)
    for axes, dependence in zip(upper, DEPENDENCE, strict=True):
        results = {n: compare(n, dependence) for n in SIZES}
        names, shown = list(results[SIZES[0]]), (20, 30, 40, 50, 100, 500)
        rows = [[name, *(results[n][name] for n in shown)] for name in names]
        print_table(f"Fewest correct digits, {dependence} dependence", ["n", *shown], rows)
        for name in names:
            style = {} if name in waring.METHODS else {"color": "k", "ls": "--" if "rounded" in name else ":"}
            axes.semilogx(SIZES, [results[n][name] for n in SIZES], label=name, **style)
        axes.set(title=f"{dependence} dependence", xlabel="names", ylabel="fewest correct digits")
        axes.set_xticks(ticks := (10, 20, 50, 100, 200, 500), map(str, ticks))
    figure.legend(*upper[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)

    rows = [[n, *needs(n, "weak"), *needs(n, "strong")] for n in (50, 100, 200, 500)]
    print_table(
        "For nine digits",
        ["n", "bits, weak", "input digits, weak", "bits, strong", "input digits, strong"],
        rows,
    )
    rows = [[f"1e-{k}", *remark_2_2(Fraction(1, 10**k))] for k in (2, 4, 8, 12)]
    print_table("Remark 2.2", ["epsilon", "local", "input", "from p"], rows)

    study, response = section_3_1()
    print(f"\nSection 3.1\n\n{study.findings()}")
    changes = np.abs(response.growth()[::-1]) * 1e-16
    print(f"After 10 steps {changes[10]:.2g}; above 1 at {np.argmax(changes > 1)}; peak {changes.max():.2g}")
    image = draw_grid(triangle, study.steps["W"].grid(), 0, 16, "viridis")
    figure.colorbar(image, label="correct digits")
    triangle.set(title="first recursion, n = 100, strong", xlabel="defaults", ylabel="survivors")
    growth.semilogy(changes, label="an error of 1e-16 in W(100, 100)")
    for kind in ("total", "local"):
        growth.semilogy(np.abs(study.outputs.absolute(kind))[::-1], label=f"{kind} error in float64")
    growth.set(title="along the last row", xlabel="steps from k = 100", ylabel="absolute error")
    growth.legend(frameon=False, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 0.14))
    save(figure, folder / "waring.png")

    rows = []
    for m in (10, 25, 50, 100, 250):
        (weak, weak_formula), (strong, formula) = section_3_2(m, "weak"), section_3_2(m)
        rows.append(
            [m, f"{float(weak):.3g}", f"{float(strong):.3g}", (weak, strong) == (weak_formula, formula)]
        )
    print_table("Section 3.2", ["m", "change, weak", "change, strong", "equal to the formula"], rows)


if __name__ == "__main__":
    main()
