"""From stored bytes and colours to grey values."""

import numpy as np

# ITU-R BT.601 weights of red, green and blue.
LUMA = np.array([0.299, 0.587, 0.114])
# A palette whose channels differ by more (of 255) colours labels or false-colours grey levels.
GREY_PALETTE_SPREAD = 32
PALETTE_NOTE = "The palette is coloured, so its indices are read as the values, as for labels."


def unpack_pixels(data: bytes | bytearray, bits: int) -> np.ndarray:
    """Little-endian values of 8 or 16 bits, or ones of 10 or 12 packed with the high bit first."""
    if bits in (8, 16):
        return np.frombuffer(data, f"<u{bits // 8}").astype(f"=u{bits // 8}", copy=False)
    group_bytes, group_values = {10: (5, 4), 12: (3, 2)}[bits]
    groups = -(-len(data) // group_bytes)
    padded = bytes(data).ljust(groups * group_bytes, b"\0")
    values = np.empty((groups, group_values), np.uint16)
    for i in range(group_values):
        # Each value lies within the two bytes that start at its own place in the group.
        pairs = np.ndarray((groups,), ">u2", padded, offset=i, strides=(group_bytes,))
        values[:, i] = (pairs >> (16 - bits - i * (bits - 8))) & (2**bits - 1)
    return values.ravel()[: len(data) * 8 // bits]


def to_grey(picture: np.ndarray) -> np.ndarray:
    """Grey values of a picture whose channels, if any, come last: grey or RGB, then alpha."""
    if picture.dtype == np.float16:
        picture = picture.astype(np.float32)
    if picture.ndim == 2:
        return picture.astype(np.uint8) if picture.dtype == bool else picture
    if picture.dtype == bool:
        return picture[..., :3].max(axis=2).astype(np.uint8)
    if picture.shape[2] < 3:
        return to_grey(picture[..., 0])
    if picture.dtype in (np.uint8, np.uint16):
        import cv2  # Ten times faster than the line below, but slow to import for grey files.

        return cv2.cvtColor(np.ascontiguousarray(picture[..., :3]), cv2.COLOR_RGB2GRAY)
    grey = picture[..., :3] @ LUMA
    return (grey if picture.dtype.kind == "f" else np.rint(grey)).astype(picture.dtype)


def fill_undefined(frame: np.ndarray, level: float | None = None) -> np.ndarray:
    """Give `level`, or the median, to NaN and infinite pixels such as flat-fielding leaves."""
    if frame.dtype.kind != "f" or (defined := np.isfinite(frame)).all():
        return frame
    if level is None:
        level = float(np.median(frame[defined])) if defined.any() else 0
    return np.where(defined, frame, level)


def is_coloured(palette: np.ndarray) -> bool:
    """Whether a palette (rows of 8-bit red, green and blue) is more than shades of grey."""
    return bool(np.ptp(palette, axis=1).max() > GREY_PALETTE_SPREAD)


def apply_palette(indices: np.ndarray, palette: np.ndarray) -> np.ndarray:
    """Shades of a grey palette; the indices of a coloured one, which keeps labels distinct."""
    if is_coloured(palette):
        return indices
    return np.rint(palette @ LUMA).astype(np.uint8).take(indices, mode="clip")
