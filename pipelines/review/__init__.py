"""The review page and its server: setting up, correcting, spot checks and teaching."""
