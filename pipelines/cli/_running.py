"""Running a command, so that however it ends the user sees one message and no traceback."""

import errno
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...calibration.errors import InputError
from ._interrupts import INTERRUPTED, Interrupts

BAD_USAGE = 2
BROKEN_PIPE = 1
NO_ROOM = {errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)}


def _without_switch_types(command: Any) -> Any:
    """Typer's help would print "<bool>" after each switch, as if it took a value."""
    import typer

    context = typer.Context(command)
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _without_switch_types(subcommand)
    return command


def run(build_app: Callable[[], Any], args: list[str] | None) -> None:
    """Run the command line. Bad input ends with one message and exit status 2."""
    with Interrupts(until_exit=args is None) as interrupts:
        try:
            # Given no arguments, Typer on Windows would expand * and [ in the process's own.
            _run(build_app, sys.argv[1:] if args is None else args)
        except BaseException as error:
            # A library that is interrupted while it loads raises whatever it likes.
            if isinstance(error, KeyboardInterrupt) or (
                interrupts.seen and not isinstance(error, SystemExit)
            ):
                sys.exit(INTERRUPTED)
            if isinstance(error, InputError):
                _stop(f"Error: {error}", BAD_USAGE)
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                _stop(
                    f"Error: cannot write {error.filename or 'the output'}: {error.strerror}. "
                    "Make room on that disk, or write to another.",
                    BAD_USAGE,
                )
            if isinstance(error, BrokenPipeError):
                _stop("", BROKEN_PIPE)
            raise


def _run(build_app: Callable[[], Any], args: list[str]) -> None:
    import typer

    for stream in (sys.stdout, sys.stderr):
        # Windows redirects in its code page, which lacks Δ and most of the world's file names.
        if getattr(stream, "errors", None) in ("strict", "surrogateescape"):
            with suppress(AttributeError):
                stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        _without_switch_types(typer.main.get_command(build_app()))(args, prog_name="boilscope")
    finally:
        # Left to the interpreter's exit, a failure would be shown as an exception.
        if sys.stdout is not None:
            sys.stdout.flush()


def _stop(message: str, status: int) -> None:
    for stream, text in ((sys.stdout, ""), (sys.stderr, message and f"{message}\n")):
        try:
            print(text, end="", file=stream, flush=True)
        except OSError:
            # What cannot be written would be tried again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)
