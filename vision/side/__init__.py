"""Side views: bubbles grow on a wall seen edge-on, or from slightly above, and leave it."""
