import io
import json
import shutil
from typing import NamedTuple

import pytest

from exactrisk.cli import main
from tests.support import EXAMPLES


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        return " ".join(self.out.split())


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a copy of the examples, on a screen of 80 by 24."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")

    def run(line, *more, stdin=""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        return Ran(main([*line.split(), *map(str, more)]), *capsys.readouterr())

    return run
