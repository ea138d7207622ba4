"""Whether a recording's settings are complete and fit its frames, and which frames are sound."""

from collections.abc import Mapping

from ...calibration import InputError, Settings
from ...calibration.errors import naming
from ...vision.readers import Recording, open_recording
from ...vision.readers.recording import FrameRange
from ...vision.readers.timeline import RATE_TOLERANCE

# A bubble needs a rim on each side and an inside.
NARROWEST_PX = 3


def check_moving(recording: Recording) -> None:
    """Refuse a lone picture, which would pass for a recording with no boiling."""
    if len(recording) == 1:
        raise InputError(
            f"{recording.path} is a single picture. For numbered frames, give their folder. "
            "boilscope preview outlines the bubbles of one picture."
        )


def check_known(settings: Settings, stated_scale_m_per_px: float | None = None) -> None:
    """Refuse to go on without the frame rate and the scale, which pixels cannot say."""
    wanted = [
        (name, flag)
        for name, flag, value in (
            ("frame rate", "--fps (such as --fps 2900)", settings.fps),
            (
                "scale",
                "--scale (a pixel's length, such as --scale 47.6um)",
                settings.scale_m_per_px,
            ),
        )
        if value is None
    ]
    if wanted:
        names, flags = zip(*wanted, strict=True)
        hint = ""
        if stated_scale_m_per_px and settings.scale_m_per_px is None:
            hint = (
                f" The file says {stated_scale_m_per_px * 1e6:.4g} µm a pixel, but that may be the "
                "sensor's own pitch."
            )
        raise InputError(
            f"no {' and no '.join(names)}. Give {' and '.join(flags)}, or put "
            f"{'them' if len(wanted) > 1 else 'it'} in the rig file or the conditions table.{hint}"
        )


def compare_with_file(
    settings: Settings, sources: Mapping[str, str], recording: Recording
) -> list[str]:
    """Say where the frame rate or the scale that is used is not the recording's own."""
    return [
        f"The {title} used is {used * factor:g} {unit} from the {sources[name]}, but {witness} "
        f"{own * factor:.6g}."
        for name, own, title, factor, unit, witness in (
            ("fps", recording.fps, "frame rate", 1, "frames/s", "the camera's own timing gives"),
            (
                "scale_m_per_px",
                recording.stated_scale_m_per_px,
                "scale",
                1e6,
                "µm/px",
                "the file says",
            ),
        )
        if own and (used := getattr(settings, name)) and abs(used / own - 1) > RATE_TOLERANCE
    ]


def check_fit(settings: Settings, shape: tuple[int, int]) -> None:
    """Refuse a wall, box, region or background picture that does not fit frames of this shape."""
    height, width = shape
    frame = f"the frame, which is {width} pixels wide and {height} high"
    left, top, across, down = settings.roi or (0, 0, width, height)
    if left + across > width or top + down > height:
        raise InputError(
            f"the box {left},{top},{across},{down} reaches outside {frame}. Mend --roi X,Y,W,H."
        )
    if min(across, down) < NARROWEST_PX:
        what = "the box of --roi" if settings.roi else "the frame"
        raise InputError(
            f"{what} is {across} × {down} pixels, too narrow a region to hold a bubble. "
            + ("Mend --roi X,Y,W,H." if settings.roi else "Give whole frames.")
        )
    for axis, wall, size in (
        ("row", settings.wall_row, height),
        ("column", settings.wall_column, width),
    ):
        # The wall may be the picture's very edge.
        if settings.view == "side" and wall is not None and wall > size:
            raise InputError(
                f"the wall at {axis} {wall:g} is outside {frame}. Mend --wall-{axis}, or leave it "
                "out to have the wall found."
            )
    region = settings.region
    if region:
        inside = region.mask(shape)[top : top + down, left : left + across]
        if not inside.any():
            place = "the box of --roi" if settings.roi else frame
            raise InputError(f"the region '{region}' is outside {place}. Mend --region.")
        wide, high = (int(inside.any(axis).sum()) for axis in (0, 1))
        # A side view's region only marks a stretch of the wall, which a line can do.
        if (max if settings.view == "side" else min)(wide, high) < NARROWEST_PX:
            raise InputError(
                f"the region '{region}' covers {wide} × {high} pixels, too narrow to hold a site. "
                "Mend --region."
            )
    if settings.background:
        with naming("--background"), open_recording(settings.background) as picture:
            if picture.shape != shape:
                raise InputError(
                    f"{settings.background} is {picture.shape[1]} pixels wide and "
                    f"{picture.shape[0]} high, unlike {frame}. Give a picture of the same view."
                )


def screened(recording: Recording, settings: Settings, frames: FrameRange | None) -> Recording:
    """The frames as the analysis is to see them: masks with 0 as liquid, and none that is bad."""
    if settings.masks or recording._range != range(recording._count)[slice(*frames or [None])]:
        # Seen from below, a wall near dryout is vapour with islands of liquid.
        recording = recording._within(
            frames, masks=settings.masks, zero_is_liquid=settings.view == "bottom"
        )
    recording.screen(settings.fps)
    return recording
