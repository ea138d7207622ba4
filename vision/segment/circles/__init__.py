"""The classical segmenter of top views: round rims, which may overlap."""
