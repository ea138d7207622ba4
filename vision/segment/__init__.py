"""Segmentation of one frame: contrast, solid silhouettes, necks and sub-pixel shapes."""
