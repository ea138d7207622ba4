"""One recording's settings, from flags, the conditions table, the rig file and the camera."""
