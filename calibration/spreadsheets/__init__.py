"""Tables as people save them, read into SI columns."""
