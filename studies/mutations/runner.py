"""Show that the tests can fail: break the source in one place at a time, in a copy of the tree."""

import importlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
_COPIED = ("exactrisk", "tests", "studies", "docs")
_SECONDS = 600
# A test that fails with one of these shows a slip in the mutation, and nothing about the error term.
_SLIPS = re.compile(r"\b(NameError|UnboundLocalError|AttributeError|TypeError|SyntaxError|ImportError)\b")


class Mutation(NamedTuple):
    """Replacing `old`, which occurs once in the file at `path`, by `new` must make one of `tests` fail."""

    name: str
    path: str
    old: str
    new: str
    # pytest's names of files or tests, separated by spaces.
    tests: str


def in_file(path: str, tests: str, *changes: tuple[str, str, str]) -> list[Mutation]:
    """Mutations of one file that the same tests must catch, each as (name, old, new)."""
    return [Mutation(name, path, old, new, tests) for name, old, new in changes]


def topics() -> list[str]:
    """Every other module here is a topic, with a list `MUTATIONS`."""
    names = (path.stem for path in Path(__file__).parent.glob("[!_]*.py"))
    return sorted(name for name in names if name != "runner")


def mutations_of(topic: str) -> list[Mutation]:
    return list(importlib.import_module(f"studies.mutations.{topic}").MUTATIONS)


def mutated(source: str, mutation: Mutation) -> str:
    if (count := source.count(mutation.old)) != 1:
        raise ValueError(f"the text of '{mutation.name}' occurs {count} times in {mutation.path}")
    changed = source.replace(mutation.old, mutation.new)
    compile(changed, mutation.path, "exec")
    return changed


def run(mutations: Sequence[Mutation], root: Path = ROOT) -> Iterator[tuple[Mutation, str]]:
    """Each mutation with its outcome, which is "caught" if all is well."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copy(root / "pyproject.toml", copy)
        for name in _COPIED:
            if (root / name).is_dir():
                shutil.copytree(root / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        tests = dict.fromkeys(test for mutation in mutations for test in mutation.tests.split())
        status, output = _pytest(copy, list(tests))
        if status != 0:
            raise RuntimeError(f"the tests do not pass unmutated:\n{output}")
        for mutation in mutations:
            yield mutation, _outcome(copy, mutation)


def _outcome(copy: Path, mutation: Mutation) -> str:
    path = copy / mutation.path
    source = path.read_text(encoding="utf-8")
    _rewrite(path, mutated(source, mutation))
    try:
        status, output = _pytest(copy, mutation.tests.split())
    except subprocess.TimeoutExpired:
        return "TIMED OUT"
    finally:
        _rewrite(path, source)
    if status == 0:
        return "SURVIVED"
    return "caught" if status == 1 and not _SLIPS.search(output) else "CRASHED"


def _rewrite(path: Path, source: str) -> None:
    path.write_text(source, encoding="utf-8")
    # Python would trust its compiled file after a change that keeps the size, within one second.
    for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
        compiled.unlink()


def _pytest(copy: Path, tests: Sequence[str]) -> tuple[int, str]:
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=line", "-p", "no:cacheprovider", *tests]
    environment = {**os.environ, "PYTHONPATH": str(copy)}
    done = subprocess.run(
        command, cwd=copy, env=environment, capture_output=True, text=True, timeout=_SECONDS, check=False
    )
    return done.returncode, done.stdout + done.stderr
