"""The ``boilscope`` command.

Each subcommand is the function ``command`` in the module of its name. Those modules import the
heavy libraries inside that function, so that ``--help`` answers at once.
"""

import importlib
import pkgutil
import sys

import typer

from ...calibration.errors import InputError

COMMANDS = [m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_")]
BAD_USAGE = 2


def build_app() -> typer.Typer:
    """Assemble the subcommands."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def root() -> None:
        """Measure bubble departure diameter, frequency and site density in boiling video."""

    for name in COMMANDS:
        app.command(name)(importlib.import_module(f".{name}", __name__).command)
    return app


def main(args: list[str] | None = None) -> None:
    """Run the command line. Bad input ends with one message and exit status 2."""
    try:
        build_app()(args, prog_name="boilscope")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_USAGE)
