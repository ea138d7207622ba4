"""Formats that labs have and boilscope does not read, so that they are not called damaged."""

from pathlib import Path

from ...calibration.errors import InputError

BY_SUFFIX = {
    **dict.fromkeys((".csq", ".fff", ".ats", ".ptw", ".sfmov", ".fcf"), "FLIR's infrared format"),
    ".irb": "InfraTec's infrared format",
    ".hcc": "Telops's infrared format",
    **dict.fromkeys((".im7", ".imx", ".ims", ".set"), "a format of LaVision or Imaris"),
    ".dcimg": "Hamamatsu's format",
    ".nd2": "Nikon's microscope format",
    **dict.fromkeys((".czi", ".lsm"), "Zeiss's microscope format"),
    ".lif": "Leica's microscope format",
    ".stk": "MetaMorph's format",
    **dict.fromkeys((".sif", ".sifx"), "Andor's format"),
    ".spe": "Princeton Instruments' format",
    ".hsv": "the format of i-SPEED cameras",
    ".mcf": "the format of NAC cameras",
    ".cci": "a compressed Phantom format",
    ".dcm": "DICOM",
    **dict.fromkeys((".h5", ".hdf5", ".nc"), "HDF5 or netCDF"),
    ".mat": "MATLAB's format",
    **dict.fromkeys((".raw", ".raww", ".bin", ".yuv"), "bare pixels with no header"),
    **dict.fromkeys((".dng", ".cr2", ".cr3", ".nef", ".arw"), "a camera's raw photo format"),
    **dict.fromkeys((".braw", ".r3d"), "a cinema camera's raw format"),
    **dict.fromkeys((".heic", ".heif"), "HEIF"),
}
# For files whose suffix is one that boilscope reads, as FLIR's .seq is Norpix's.
BY_FIRST_BYTES = {
    **dict.fromkeys((b"FFF\0", b"AFF\0", b"CED\0", b"FLIR ATS"), "FLIR's infrared format"),
    b"\x89HDF": "HDF5 or netCDF",
    b"DCIMG": "Hamamatsu's format",
}
REMEDY = (
    "Export it as TIFF frames with the program that wrote it, or load it in Python and give "
    "analyze the array."
)


def foreign_format(path: Path) -> str | None:
    """What a file is, by its suffix, if boilscope knows that it cannot read it."""
    return BY_SUFFIX.get(path.suffix.lower())


def refuse_foreign(path: Path) -> None:
    """Name a file's format, if it is one that boilscope does not read."""
    with path.open("rb") as file:
        start = file.read(max(map(len, BY_FIRST_BYTES)))
    kinds = [kind for mark, kind in BY_FIRST_BYTES.items() if start.startswith(mark)]
    if kind := next(iter(kinds), foreign_format(path)):
        raise InputError(f"{path} is in a format that boilscope does not read: {kind}. {REMEDY}")
