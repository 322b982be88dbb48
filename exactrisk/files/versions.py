"""The software that a result rests on."""

import platform

import flint
import gmpy2
import numpy

import exactrisk


def versions() -> dict[str, str]:
    return {
        "exactrisk": exactrisk.__version__,
        "python": platform.python_version(),
        "python-flint": flint.__version__,
        "gmpy2": gmpy2.version(),
        "numpy": numpy.__version__,
    }
