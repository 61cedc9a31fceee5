"""The command line: one thin module a command, which imports its work only when it runs."""

import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from regiopop import __version__
from regiopop.errors import InputError

COMMANDS = (
    "project", "compare", "chance", "map", "calibrate", "backtest", "flows", "trend",
    "read", "fetch", "init", "check",
)  # fmt: skip

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in COMMANDS:
    app.command(_name)(import_module(f"regiopop.cli.{_name}").command)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Project a country's regions by rural and urban area, sex and age, and map the result."""
    if version:
        typer.echo(__version__)
        raise typer.Exit


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    typer.echo(f"Warning: {message}", err=True)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake gets one plain message and exit status 2."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="regiopop")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
