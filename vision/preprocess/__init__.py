"""From frames to steady, evenly lit pictures; the static scene and the wall."""
