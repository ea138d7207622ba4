"""The ``boilscope`` command.

Each subcommand is the function ``command`` in the module of its name. Those modules import the
heavy libraries inside that function, so that ``--help`` answers at once.
"""

import importlib
import pkgutil
import sys
from typing import Annotated, Any

import typer

from ...calibration.errors import InputError

# The order in the help. Any other command comes after these.
FIRST = ("demo", "analyze", "review", "info", "preview", "calibrate", "predict", "compare", "fit")
BAD_USAGE = 2


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"boilscope {version('boilscope')}")
        raise typer.Exit


def build_app() -> typer.Typer:
    """Assemble the subcommands."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def root(
        version: Annotated[
            bool,
            typer.Option(
                "--version", callback=_show_version, is_eager=True, help="Show the version."
            ),
        ] = False,
    ) -> None:
        """Measure bubble departure diameter, frequency and site density in boiling video."""

    found = [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
    for name in sorted(found, key=lambda name: FIRST.index(name) if name in FIRST else len(FIRST)):
        app.command(name)(importlib.import_module(f".{name}", __name__).command)
    return app


def _without_switch_types(command: Any) -> Any:
    """Typer's help would print "<bool>" after each switch, as if it took a value."""
    context = typer.Context(command)
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _without_switch_types(subcommand)
    return command


def main(args: list[str] | None = None) -> None:
    """Run the command line. Bad input ends with one message and exit status 2."""
    try:
        _without_switch_types(typer.main.get_command(build_app()))(args, prog_name="boilscope")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_USAGE)
