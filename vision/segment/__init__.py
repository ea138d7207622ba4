"""From a picture to the outlines of its bubbles. Each segmenter follows `segmenter.Segmenter`."""
