"""Measure a mask of dry wall: its contact line and its patches."""

import cv2
import numpy as np

# A mask's staircase is 5 to 12 % longer than the line it stands for. This blur takes the steps off,
# and still keeps films that are one pixel thin.
CONTACT_LINE_BLUR_PX = 0.6


def contact_line_px(dry: np.ndarray, region: np.ndarray | None = None) -> float:
    """The length of the border between dry and wet. The edge of the picture or region is none."""
    height = cv2.GaussianBlur(
        dry.astype(np.float32), (5, 5), CONTACT_LINE_BLUR_PX, borderType=cv2.BORDER_REFLECT
    ) - np.float32(0.5)
    corners = (np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1])
    above = sum((height[corner] > 0).view(np.uint8) for corner in corners)
    crossed = (above > 0) & (above < 4)
    if region is not None:
        crossed &= np.logical_and.reduce([region[corner] for corner in corners])
    # Marching squares: the line enters and leaves each crossed cell through two of its sides.
    start = np.column_stack([height[corner][crossed] for corner in corners])
    end = np.roll(start, -1, axis=1)
    cell, side = np.nonzero((start > 0) != (end > 0))
    share = start[cell, side] / (start[cell, side] - end[cell, side])
    points = np.array([0, 1, 1 + 1j, 1j])[side] + share * 1j**side
    return float(abs(points[::2] - points[1::2]).sum())
