"""Scene files for the renderer: the demo campaign and the test fixtures."""
