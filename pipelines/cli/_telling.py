"""Plain lines for the terminal, whatever its encoding."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


def say(text: str, *, err: bool = False) -> None:
    """Print a line. A character that the stream cannot hold becomes a question mark."""
    stream = sys.stderr if err else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show the warnings raised inside as sentences, after the output, without file and line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        say(f"Warning: {warning.message}", err=True)
