"""Outline the bubbles of a single picture, which has no past and needs no background."""

from .bubbles import find_bubbles

__all__ = ["find_bubbles"]
