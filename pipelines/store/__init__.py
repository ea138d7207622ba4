"""The result folder, and what is read from it."""
