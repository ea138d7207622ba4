"""The classical segmenter of side views: silhouettes against the static scene."""
