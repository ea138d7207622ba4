"""The learned segmenter."""
