"""The files that the browser is sent, as they are."""
