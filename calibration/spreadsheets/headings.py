"""What one header or key means, and the values that stand under it."""

from .columns import read_heading

__all__ = ["read_heading"]
