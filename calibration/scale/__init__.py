"""The pixel scale, from a picture of a ruler, a dot grid or a chessboard."""
