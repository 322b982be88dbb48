"""Panjer's recursion and the FFT in float64. Run: python -m studies.panjer"""

import numpy as np

import exactrisk as xr
from studies.drawing import figure_folder, panels, print_table, save

CLAIMS = xr.Discrete([0, "0.1", "0.1", "0.8"])
FFT_MODEL = xr.Compound(xr.Poisson(20), xr.NegativeBinomial(2, "0.3"))
FFT_METHODS = (
    "fft:size=256",
    "fft:size=256,tilt=10",
    "fft:size=256,tilt=25",
    "fft:size=512",
    "fft:size=1024",
)


def large_mean(mean, field="float64"):
    """Claims of size one, so that P[S = 0] = exp(-mean), studied at the mode."""
    model = xr.Compound(xr.Poisson(mean), xr.Discrete([0, 1]))
    return xr.study(model, at=[mean], method="panjer", field=field)


def binomial_count(p, n=100):
    return xr.study(xr.Compound(xr.Binomial(n, p), CLAIMS), method="panjer")


def fourier(method):
    """At every point of the method's grid."""
    size = int(method.partition("size=")[2].split(",")[0])
    return xr.study(FFT_MODEL, at=range(size), method=method)


def largest(outputs, kind):
    return np.abs(outputs.absolute(kind)).max()


def main():
    folder = figure_folder(__doc__)
    figure, (underflow, binomial, aliasing, floor) = panels(2, 2)

    means = range(700, 751)
    studies = {field: {mean: large_mean(mean, field) for mean in means} for field in ("float64", "binary:53")}
    for label, by_mean in zip(("float64", "53 bits, unlimited exponent"), studies.values(), strict=True):
        underflow.plot(means, [study.outputs.digits()[0] for study in by_mean.values()], label=label)
    underflow.set(title="Poisson count: the mode", xlabel="mean", ylabel="correct digits")
    rows = [
        [
            mean,
            f"{study.steps['panjer'].value[0]:.2g}",
            f"{study.outputs.relative()[0]:.2g}",
            study.findings().verdict,
        ]
        for mean, study in studies["float64"].items()
        if mean in (700, 710, 720, 730, 740, 745, 746)
    ]
    print_table("Underflow", ["mean", "start", "relative error at the mode", "verdict"], rows)
    print(
        min(study.outputs.digits()[0] for study in studies["binary:53"].values()), "digits with no underflow"
    )

    rows = []
    for p in ("0.05", "0.3", "0.6", "0.95"):
        study = binomial_count(p)
        outputs, trials = study.outputs, {trial.method: trial for trial in study.compare_methods()}
        binomial.plot(study.positions, outputs.log10(), label=f"p = {p}")
        wrong = study.positions[outputs.digits() < 9]
        rows.append(
            [
                p,
                int(wrong[0]) if len(wrong) else "none",
                f"{largest(outputs, 'total'):.2g}",
                outputs.fewest_digits("input"),
                study.bits_needed(9).bits,
                trials["power"].fewest_digits,
            ]
        )
    binomial.set(title="binomial count, n = 100", xlabel="total claims", ylabel="log10 relative error")
    header = ["p", "first k below 9 digits", "largest error", "input digits", "bits for 9", "digits by power"]
    print_table("Binomial count", header, rows)

    rows = []
    for method in FFT_METHODS:
        study = fourier(method)
        outputs = study.outputs
        sizes = [f"{largest(outputs, kind):.2g}" for kind in ("truncation", "rounding")]
        rows.append(
            [
                f"`{method}`",
                *sizes,
                f"{(outputs.digits() >= 9).sum()} of {len(outputs)}",
                (outputs.value < 0).sum(),
            ]
        )
        if "256" in method:
            aliasing.plot(outputs.log10(relative=False), label=method)
    print_table("FFT", ["method", "aliasing", "rounding", "points with 9 digits", "negative"], rows)
    aliasing.set(title="aliasing and tilting", xlabel="total claims", ylabel="log10 absolute error")
    by_panjer = xr.study(FFT_MODEL, at=range(len(outputs)), method="panjer").outputs
    print(f"Panjer: {by_panjer.fewest_digits():.1f} digits, down to {by_panjer.true.min():.2g}")
    floor.plot(np.log10(outputs.true), "k", label="true probability")
    floor.plot(outputs.log10(relative=False), lw=0.6, label=f"error of {method}")
    floor.plot(by_panjer.log10(relative=False), lw=0.6, label="error of panjer")
    floor.set(title="the noise floor", xlabel="total claims", ylabel="log10")
    for axes in (underflow, binomial, aliasing, floor):
        axes.legend(frameon=False, fontsize="small")
    save(figure, folder / "panjer.png")


if __name__ == "__main__":
    main()
