"""The command line: one thin module a command, which imports its work only when it runs."""

import inspect
import io
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from regiopop import __version__
from regiopop.cli.repeats import StrictCommand
from regiopop.cores import set_up_process
from regiopop.errors import InputError
from regiopop.io.files import unwinding_on_termination

COMMANDS = (
    "project", "compare", "chance", "solve", "map", "report", "calibrate", "backtest", "flows",
    "trend", "read", "fetch", "init", "check",
)  # fmt: skip

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in COMMANDS:
    _command = import_module(f"regiopop.cli.{_name}").command
    _summary = (inspect.getdoc(_command) or "").partition("\n\n")[0]
    app.command(_name, cls=StrictCommand, short_help=_summary)(_command)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Project a country's regions by rural and urban area, sex and age, and map the result."""
    if version:
        typer.echo(__version__)
        raise typer.Exit


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    typer.echo(f"Warning: {' '.join(str(message).split())}", err=True)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake gets one plain message and exit status 2."""
    if arguments is None:  # The process is ours, and not that of a program that calls us.
        set_up_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # On Windows, output to a file or a pipe is in a code page, which lacks most letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), unwinding_on_termination():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="regiopop")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        typer.echo(f"Error: Cannot open {error.filename}: {error.strerror}.", err=True)
        sys.exit(2)
