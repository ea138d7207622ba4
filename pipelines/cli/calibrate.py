"""``boilscope calibrate``: the pixel scale from a target, or from two points."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...calibration.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...calibration.scale.measure import Calibration

_PICTURE_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF"}
# The Exif tag that marks a picture as ours, and so as one that may be replaced.
_SOFTWARE_TAG, _SOFTWARE = 305, "boilscope calibrate"


def command(
    image: Annotated[
        Path | None,
        typer.Argument(help="A picture or recording of the target. Optional with --points."),
    ] = None,
    spacing: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH",
            help="Distance between the finest ticks or the nearest dots, or the side of one "
            "square, such as 1mm.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="ruler, dots or chessboard. Found from the picture if not given."
        ),
    ] = None,
    roi: Annotated[
        str | None, typer.Option(metavar="X,Y,W,H", help="Look for the target here only.")
    ] = None,
    points: Annotated[
        str | None, typer.Option(metavar="X1,Y1,X2,Y2", help="Two points, instead of a target.")
    ] = None,
    distance: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Distance between --points, such as 10mm.")
    ] = None,
    tolerance: Annotated[
        str,
        typer.Option(
            metavar="PERCENT", help="Uncertainty of the spacing or distance itself, such as 0.1%."
        ),
    ] = "0%",
    frame: Annotated[int, typer.Option(min=0, help="The frame to use, in a recording.")] = 0,
    out: Annotated[
        Path | None,
        typer.Option(help="The picture of what was found. Default: ./IMAGE_calibration.png."),
    ] = None,
    write_rig: Annotated[
        Path | None, typer.Option(help="Put the scale in this rig file, keeping the rest of it.")
    ] = None,
    recording: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write the scale for this recording only.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Measure the pixel scale from a ruler, dot grid or chessboard, or from two points."""
    if recording is not None and write_rig is None:
        raise InputError("--recording says where in the rig file to write. Add --write-rig FILE.")
    if image is None and out is not None:
        raise InputError("--out draws on a picture. Give IMAGE too.")
    if points is not None and distance is not None and not (spacing or target or roi):
        from ...calibration.scale.measure import scale_from_points

        result = scale_from_points(points, distance=distance, tolerance=tolerance)
        pixels = None if image is None else _read_frame(image, frame)
    elif image is not None and spacing is not None and not (points or distance):
        from ...calibration.scale.measure import measure_scale

        pixels = _read_frame(image, frame)
        result = measure_scale(pixels, spacing=spacing, target=target, roi=roi, tolerance=tolerance)
    else:
        raise InputError(
            "give either IMAGE with --spacing (such as --spacing 1mm), or --points X1,Y1,X2,Y2 "
            "with --distance. --target and --roi go with the first."
        )

    if image is not None and pixels is not None:
        out = out or Path(f"{image.stem}_calibration.png")
        _save_picture(pixels, result, out, image)
    scale = f"{result.scale_m_per_px * 1e6:.6g} um"
    uncertainty = f"{result.scale_uncertainty * 100:.2g} %"
    if write_rig is not None:
        from ...calibration.settings.rig import update_rig

        values = {"scale": scale, "scale_uncertainty": uncertainty}
        update_rig(write_rig, values, recording=recording)

    if as_json:
        typer.echo(json.dumps(_as_dict(result, out), indent=2))
        return
    typer.echo(f"Scale: {scale}/px +/- {uncertainty} (95 %)")
    typer.echo(
        f"From: {result.target}, {len(result.points)} marks, "
        f"{result.spacing_m * 1e3:g} mm = {result.spacing_px:.3f} px"
    )
    for note in result.notes:
        typer.echo(f"Note: {note}")
    if out is not None:
        typer.echo(f"Picture: {out} (check that the blue line is {result.spacing_m * 1e3:g} mm)")
    if write_rig is not None:
        typer.echo(f"Rig file: {write_rig}")


def _read_frame(path: Path, frame: int) -> "NDArray":
    from ...vision.readers import open_recording

    with open_recording(path) as recording:
        if frame >= len(recording):
            raise InputError(f"--frame: {path} has frames 0 to {len(recording) - 1}. Choose one.")
        return recording[frame]


def _save_picture(pixels: "NDArray", result: "Calibration", path: Path, source: Path) -> None:
    from PIL import Image

    from ...calibration.scale.drawing import draw_calibration
    from ...calibration.text import write_atomically

    if path.suffix.lower() not in _PICTURE_FORMATS:
        raise InputError(f"--out: {path} is not a picture's name. End it in .png.")
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"--out: {path} is the input. Choose another name.")
    if path.is_file() and not _is_ours(path):
        raise InputError(
            f"{path} exists, and boilscope did not draw it. Move it, or give another --out."
        )
    exif, encoded = Image.Exif(), io.BytesIO()
    exif[_SOFTWARE_TAG] = _SOFTWARE
    picture = Image.fromarray(draw_calibration(pixels, result))
    picture.save(encoded, _PICTURE_FORMATS[path.suffix.lower()], exif=exif)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, encoded.getvalue())
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}). Give another --out.") from None


def _is_ours(path: Path) -> bool:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            return picture.getexif().get(_SOFTWARE_TAG) == _SOFTWARE
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


def _as_dict(result: "Calibration", picture: Path | None) -> dict[str, object]:
    return {
        "scale_m_per_px": result.scale_m_per_px,
        "scale_uncertainty": result.scale_uncertainty,
        "target": result.target,
        "marks": len(result.points),
        "spacing_m": result.spacing_m,
        "spacing_px": result.spacing_px,
        "notes": list(result.notes),
        "picture": None if picture is None else str(picture),
    }
