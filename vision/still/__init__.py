"""The former place of `find_bubbles`."""

from ..stills import find_bubbles

__all__ = ["find_bubbles"]
