"""Prove whether a float64 risk calculation is right."""

import importlib
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that a command pays only for what it runs.
_HOMES = {
    "Budget": "core.budget",
    "Certificate": "proof.certificate",
    "Enclosure": "fields.enclosure",
    "ExactriskError": "core.errors",
    "InputError": "core.errors",
    "Results": "proof.enclosing",
    "UndecidedError": "core.errors",
    "bracket": "proof.bracket",
    "certify": "proof.certifying",
    "compute": "proof.enclosing",
    "diagnose": "diagnosis",
    "enclose": "proof.enclosing",
    "from_scipy": "laws.from_scipy",
    "load_model": "files.models",
    "recurrence": "report.recurrence",
    "save_model": "files.models",
    "sweep": "harness",
    "study": "harness",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"exactrisk.{_HOMES[name]}"), name)
    if name[0].isupper():
        from exactrisk.laws.registry import all_laws

        for law in all_laws():
            if law.__name__ == name:
                return law
    raise AttributeError(f"module 'exactrisk' has no attribute {name!r}")
