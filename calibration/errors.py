"""The error for anything that the user can mend."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, flag or setting cannot be used. The message names the cause and the remedy."""


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put the flag, key, cell or file in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
