"""The commands. Each module `cli/<name>.py` has a function `command` that returns its exit status."""

import gc
import importlib
import importlib.util
import io
import sys
from typing import Annotated

import typer

import exactrisk
from exactrisk.cli import status
from exactrisk.core.errors import InputError

COMMANDS = ("certify", "compute", "recheck", "study", "recurrence", "bracket")
_RARE_COLLECTION = 200_000, 50, 100


def run(arguments: list[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # The collector would walk millions of small records over and over, and they hold no cycles.
    gc.set_threshold(*_RARE_COLLECTION)
    command = typer.main.get_command(_application(arguments))
    try:
        # Not `command.main`: it turns a broken pipe into status 1, which here means a proved failure.
        with command.make_context("exactrisk", list(arguments or ["--help"])) as context:
            return int(command.invoke(context) or status.DONE)
    except typer.Exit as stop:
        return stop.exit_code if arguments else status.BAD_INPUT
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export the base of its usage errors
            raise
        asked = f"exactrisk {arguments[0]}" if arguments[0] in COMMANDS else "exactrisk"
        raise InputError(f"{error.format_message()} (see '{asked} --help')") from None


def _application(arguments: list[str]) -> typer.Typer:
    """An application with just the command that is asked for, or else with all of them."""
    application = typer.Typer(
        add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
    )
    application.callback()(_root)
    for name in [name for name in COMMANDS if name in arguments[:1]] or COMMANDS:
        if importlib.util.find_spec(f"exactrisk.cli.{name}"):
            application.command(name)(importlib.import_module(f"exactrisk.cli.{name}").command)
    return application


def _show_version(asked: bool) -> None:
    if asked:
        print(f"exactrisk {exactrisk.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Prove whether a float64 risk calculation is right.

    Exit status: 0 done, or every value passes; 1 a value fails; 2 bad input; 3 undecided.
    """
