"""What a header may claim. It is checked before anything is allocated on its word."""

from pathlib import Path

from ...calibration.errors import InputError

# High-speed sensors have up to about 12 million pixels, and line cameras 16,384 in a row.
MAX_SIDE_PX = 32_768
MAX_PIXELS = 8_192 * 8_192
# Four channels of 32 bits at the largest frame size.
MAX_FRAME_BYTES = 16 * MAX_PIXELS
# Over half an hour at 10,000 frames/s.
MAX_FRAMES = 20_000_000
# From a time-lapse frame a day to well past the fastest framing cameras.
MIN_FPS = 1e-5
MAX_FPS = 1e10
# Real Photron sidecars are under 100 kB.
MAX_SIDECAR_BYTES = 16 * 2**20


def check_frame_size(path: Path, height: int, width: int) -> None:
    """Refuse a frame size that no camera has."""
    if min(height, width) < 1 or max(height, width) > MAX_SIDE_PX or height * width > MAX_PIXELS:
        raise InputError(
            f"{path} claims frames of {width} × {height} pixels; the limit is {MAX_SIDE_PX:,} a "
            f"side and {MAX_PIXELS:,} in all. If the file is sound, export a smaller region."
        )


def check_frame_count(path: Path, count: int) -> None:
    """Refuse a recording that is empty or impossibly long."""
    if count < 1:
        raise InputError(f"{path} holds no whole frame. Copy or export it again.")
    if count > MAX_FRAMES:
        raise InputError(
            f"{path} claims {count:,} frames; the limit is {MAX_FRAMES:,}. "
            "If the file is sound, export it in parts."
        )


def credible_rate(fps: float | None) -> float | None:
    """The rate, or None when it is missing or no camera's."""
    return float(fps) if fps is not None and MIN_FPS <= fps <= MAX_FPS else None
