"""From the outlines of single frames to tracks."""
