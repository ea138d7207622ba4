"""The ``boilscope`` command.

Each subcommand is the function ``command`` in the module of its name. Those modules import the
heavy libraries inside that function, so that ``--help`` answers at once.
"""

# Ctrl-C is caught from `main` on, so nothing is imported before it, not even `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    import typer

# The order in the help. Any other command comes after these.
FIRST = ("demo", "analyze", "review", "info", "preview", "calibrate", "predict", "compare", "fit")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        import typer

        print(f"boilscope {version('boilscope')}")
        raise typer.Exit


def build_app() -> "typer.Typer":
    """Assemble the subcommands."""
    import importlib
    import pkgutil
    from typing import Annotated

    import typer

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


def main(args: list[str] | None = None) -> None:
    """Run the command line. Bad input ends with one message and exit status 2."""
    try:
        from ._running import run

        run(build_app, args)
    except KeyboardInterrupt:
        raise SystemExit(130) from None
