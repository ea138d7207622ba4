"""The error for anything that the user can mend."""


class InputError(ValueError):
    """A file, flag or setting cannot be used. The message names the cause and the remedy."""
