"""Output files that appear whole or not at all."""

import os
import stat
from collections.abc import Iterable
from pathlib import Path

from exactrisk.core.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | bytes | Iterable[str]) -> None:
    """Write text (as UTF-8), bytes or pieces of text. On any failure an older file stays as it was."""
    require_writable(path)
    pieces = [content] if isinstance(content, str | bytes) else content
    encoded = (x if isinstance(x, bytes) else x.encode(errors="backslashreplace") for x in pieces)
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device cannot be replaced
            with open(path, "wb") as stream:
                stream.writelines(encoded)
        else:
            _replace(Path(os.path.realpath(path)), encoded)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror or error}", os.fspath(path)) from None


def require_writable(path: str | os.PathLike[str], *inputs: str | os.PathLike[str]) -> None:
    """Refuse, before long work starts, an output that cannot be written or that is one of the inputs."""
    name = os.fspath(path)
    if os.path.isdir(name):
        raise InputError("cannot write it: it is a folder", name)
    if not os.path.isdir(os.path.dirname(name) or "."):
        raise InputError("cannot write it: its folder does not exist", name)
    if os.path.isfile(name) and any(os.path.exists(one) and os.path.samefile(name, one) for one in inputs):
        raise InputError("will not write over an input file", name)


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
