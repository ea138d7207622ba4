"""The server on the loopback address, and the guards that keep everyone else out."""

import secrets
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import flask
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from ...calibration import InputError
from .film import MissingFootage
from .routes import Routes
from .workspace import Workspace

LOOPBACK = "127.0.0.1"
# With any port: an SSH tunnel may change it. Another name means that a site's DNS points here.
OWN_HOSTS = (LOOPBACK, "localhost", "::1")
LARGEST_REQUEST_BYTES = 2 * 2**20  # a frame with some thousands of outlines
PAGE = Path(__file__).with_name("page")
# Not left to the system, whose table of types is often wrong on Windows.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'; "
    "base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def build_app(routes: Routes, token: str) -> flask.Flask:
    """The application. Every address starts with the token, so no cookie is needed."""
    app = flask.Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST_BYTES
    files = {path.name: path for path in PAGE.iterdir() if path.suffix in _TYPES}

    @app.before_request
    def guard() -> None:
        request = flask.request
        host, given = request.headers.get("Host", ""), request.path[1:].partition("/")[0]
        if not (
            _is_own(host)
            and request.headers.get("Origin", f"http://{host}") == f"http://{host}"
            and secrets.compare_digest(given.encode(errors="replace"), token.encode())
        ):
            flask.abort(403, "Open the whole address that boilscope review printed.")

    @app.after_request
    def protect(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.get(f"/{token}/")
    @app.get(f"/{token}/<name>")
    def page(name: str = "index.html") -> flask.Response:
        path = files.get(name) or flask.abort(404)
        return flask.Response(path.read_bytes(), mimetype=_TYPES[path.suffix])

    for method, views in (("GET", routes.readers()), ("POST", routes.writers())):
        for name, view in views.items():
            rule = f"/{token}/api/{name}"
            app.add_url_rule(rule, f"{method} {name}", _answering(view), methods=[method])

    @app.errorhandler(InputError)
    def refuse(error: InputError) -> tuple[dict[str, Any], int]:
        return {"error": str(error), "missing": isinstance(error, MissingFootage)}, 409

    @app.errorhandler(ValidationError)
    def misunderstood(error: ValidationError) -> tuple[dict[str, Any], int]:
        fault = error.errors()[0]
        return {"error": f"{' '.join(map(str, fault['loc']))}: {fault['msg']}."}, 400

    @app.errorhandler(HTTPException)
    def failed(error: HTTPException) -> tuple[dict[str, Any], int]:
        unexpected = "Something unexpected went wrong. The terminal has the details."
        return {"error": unexpected if error.code == 500 else error.description}, error.code or 500

    return app


class Server:
    """Listens from the moment that it is made, and answers during `serve`."""

    def __init__(self, workspace: Workspace, port: int = 0) -> None:
        token = secrets.token_urlsafe(24)
        self._workspace = workspace
        self._routes = Routes(workspace)
        try:
            # Bound here, since Werkzeug would end the program over a port that is taken.
            listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise InputError(
                f"cannot listen on port {port}: {error.strerror}. Choose another with --port, or "
                "leave it out."
            ) from None
        with listener:
            self.port: int = listener.getsockname()[1]
            self._server: BaseWSGIServer = make_server(
                LOOPBACK,
                self.port,
                build_app(self._routes, token),
                threaded=True,
                request_handler=_Quiet,
                fd=listener.fileno(),
            )
        self.address = f"http://{LOOPBACK}:{self.port}/{token}/"

    def serve(self) -> None:
        """Answer requests until Ctrl-C, or until another thread calls `stop`."""
        threading.Thread(target=self._workspace.prepare, daemon=True).start()
        self._server.serve_forever(poll_interval=0.1)

    def stop(self) -> None:
        """Make `serve` return, and end any analysis or training."""
        self._server.shutdown()
        self._routes.close()

    def finish(self, tell: Callable[[str], None]) -> None:
        """End any analysis or training, and leave the result folder up to date."""
        self._routes.close()
        self._workspace.renewer.finish(tell)


class _Quiet(WSGIRequestHandler):
    """A log of the requests would bury the address, and spread the token."""

    def log(self, *_: Any) -> None:
        pass


def _is_own(host: str) -> bool:
    try:
        return "@" not in host and urlsplit(f"//{host}").hostname in OWN_HOSTS
    except ValueError:
        return False


def _answering(view: Callable[..., Any]) -> Callable[[], Any]:
    def answer() -> Any:
        request = flask.request
        values = request.get_json() if request.method == "POST" else request.args.to_dict()
        if not isinstance(values, dict):
            flask.abort(400, "The request is not a JSON object.")
        return flask.jsonify(view(**values))

    return answer
