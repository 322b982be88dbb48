"""Whole commands, start-up included: a small job, and files of a million values."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from studies.benchmarks.runner import Case, Run, peer

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "studies" / "examples"


def python(folder, *arguments):
    """Run with compiled modules kept, as they are once installed, and with one BLAS thread on both sides."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    environment |= {"PYTHONPATH": str(ROOT), "PYTHONPYCACHEPREFIX": folder.name, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder.name, env=environment, capture_output=True, text=True)
    if done.returncode not in (0, 1) or "Traceback" in done.stderr:
        raise RuntimeError(done.stderr)


def warmed(*arguments):
    job = partial(python, tempfile.TemporaryDirectory(), *arguments)
    job()
    return job


def small(model, results):
    return partial(warmed, "-m", "exactrisk", "certify", EXAMPLES / model, EXAMPLES / results)


def large(count, *, certificate=False, recheck=False):
    """SciPy's Poisson pmf as a bare column, with the mean halfway down."""
    folder = tempfile.TemporaryDirectory()
    values = peer("scipy.stats").poisson.pmf(range(count), count // 2)
    Path(folder.name, "model.toml").write_text(f'law = "poisson"\nmean = {count // 2}\n')
    Path(folder.name, "pmf.txt").write_text("\n".join(map(repr, values.tolist())))
    command = partial(python, folder, "-m", "exactrisk")
    command("certify", EXAMPLES / "portfolio.toml", EXAMPLES / "portfolio-scipy.csv")
    flags = ["--certificate", "pmf.json"] if certificate or recheck else []
    job = partial(command, "certify", "model.toml", "pmf.txt", *flags)
    if recheck:
        job()
        return partial(command, "recheck", "pmf.json")
    return job


def cases():
    imports = Run("python -c 'import numpy, flint'", partial(warmed, "-c", "import numpy, flint"))
    return [
        Case(
            "Command: 82 values that pass",
            Run("exactrisk certify", small("loans.toml", "loans-scipy.csv")),
            [imports],
        ),
        Case(
            "Command: 162 values that fail, with a diagnosis",
            Run("exactrisk certify", small("portfolio.toml", "portfolio-scipy.csv")),
            [imports],
        ),
        *(
            Case(
                f"Command: {title}, 100,000 values",
                Run(label, partial(large, 10**5, **options)),
                larger=Run("1,000,000 values", partial(large, 10**6, **options)),
            )
            for title, label, options in (
                ("a bare column", "exactrisk certify", {}),
                ("writing a certificate", "exactrisk certify --certificate", {"certificate": True}),
                ("rechecking a certificate", "exactrisk recheck", {"recheck": True}),
            )
        ),
    ]
