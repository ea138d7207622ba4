"""``boilscope review``: set up, correct and check in the browser."""

import gc
import signal
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from . import _settings as flag
from ._telling import say


def command(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH", help="A recording or camera folder to set up, or a result folder."
        ),
    ],
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65535, show_default=False, help="By default, any free port."
        ),
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where a recording's result goes; results if not given."),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="RIG.toml", help="The rig file to start from and save; rig.toml if not given."
        ),
    ] = None,
    conditions: flag.Conditions = None,
) -> None:
    """Set up by clicking, correct the departures, and measure the accuracy on your own footage.

    Prints the page's address first. Each correction is saved as it is made. Ctrl-C ends it.
    """
    from ..review.server import Server
    from ..review.workspace import Workspace

    def tell(text: str) -> None:
        say(text, err=True)

    workspace = Workspace(path, out=out, config=config, conditions=conditions, tell=tell)
    server = Server(workspace, port)
    print(server.address, flush=True)
    tell(
        "Open this address. It is the key to the page, so keep it to yourself. Ctrl-C ends.\n"
        f"From another computer, first run: ssh -L {server.port}:127.0.0.1:{server.port} HOST"
    )
    if browser:
        threading.Thread(target=_open, args=(server.address,), daemon=True).start()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A full collection among the libraries' objects would hold up a frame for a tenth of a second.
    gc.freeze()
    try:
        server.serve()
    finally:
        if workspace.renewer.pending:
            tell("Your corrections are saved. Renewing the tables and reports ...")
        server.finish(tell)


def _open(address: str) -> None:
    """Over SSH there is often only a text browser, which would take over the terminal."""
    try:
        browser = webbrowser.get()
    except webbrowser.Error:
        return
    if Path(browser.name).name not in ("www-browser", "links", "elinks", "lynx", "w3m"):
        browser.open(address)
