"""From a mask of vapour to single, measured bubbles."""
