"""Figures fit for a paper, as SVG and PNG whose bytes depend on the data alone."""

import base64
import io
import re
import struct
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import cv2
import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from PIL import Image

# Okabe and Ito's palette, less its yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# Eight markers against seven colours: 56 series pass before a pair comes back.
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#6b7280"
COLUMN_IN = (3.5, 2.6)  # one column of a two-column journal page
PNG_DPI = 300
JPEG_QUALITY = 88
_PNG_HEADER_BYTES = 33

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,
    "axes.prop_cycle": cycler("color", COLOURS),
    "axes.titlesize": 8,
    "axes.titley": 1.0,  # looking for a free place takes a second pass over the ticks
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "errorbar.capsize": 1.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, to search and to edit
    "svg.hashsalt": "boilscope",  # the default salt is random
}
# Matplotlib's settings belong to the process, so one figure is drawn at a time.
_DRAWING = threading.RLock()
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_LARGE_PICTURE = re.compile(rb'data:image/png;base64,([^"]{60000,})')


@dataclass(frozen=True)
class SavedFigure:
    """A finished figure. `name` is the stem of its two files."""

    name: str
    caption: str
    svg: bytes
    png: bytes

    @property
    def files(self) -> dict[str, bytes]:
        """The content of each file, by its name."""
        return {f"{self.name}.svg": self.svg, f"{self.name}.png": self.png}

    @property
    def url(self) -> str:
        """The SVG as an address that a page can hold."""
        return data_url(self.svg, "image/svg+xml")


def make_figure(
    name: str,
    caption: str,
    draw: Callable[[Figure], object],
    *,
    size_in: tuple[float, float] = COLUMN_IN,
    margins_in: tuple[float, float, float, float] | None = None,
    dpi: int = PNG_DPI,
) -> SavedFigure:
    """Have `draw` fill an empty figure in the paper style, and save it.

    `margins_in` are left, bottom, right and top. Without them the layout is fitted to the labels,
    which takes about twice as long.
    """
    with _paper_style():
        figure = Figure(size_in, dpi, layout=None if margins_in else "constrained")
        canvas = FigureCanvasAgg(figure)
        if margins_in:
            (left, bottom, right, top), (width, height) = margins_in, size_in
            figure.subplots_adjust(
                left / width, bottom / height, 1 - right / width, 1 - top / height
            )
        draw(figure)
        canvas.draw()
        png, svg = _png(np.asarray(canvas.buffer_rgba()), dpi), io.BytesIO()
        figure.set_layout_engine(None)  # the SVG keeps the layout that the PNG found
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    del canvas.renderer  # a figure refers to itself, so its megabytes of pixels would linger
    text = _LARGE_PICTURE.sub(_as_jpeg, _NOT_XML.sub(b" ", svg.getvalue()))
    return SavedFigure(name, caption, text, png)


def series_style(index: int) -> dict[str, Any]:
    """The colour and marker of a series, so that it can be told apart in grey too."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def label_log_axis(axis: Axis) -> None:
    """Give a logarithmic axis plain numbers. Matplotlib's own need maths text, which is off."""
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def data_url(content: bytes, media_type: str) -> str:
    """A file as an address that holds it."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _png(rgba: np.ndarray, dpi: int) -> bytes:
    """OpenCV is several times quicker than Pillow here, but does not note the resolution."""
    content = cv2.imencode(".png", cv2.cvtColor(rgba, cv2.COLOR_RGBA2BGR))[1].tobytes()
    per_metre = round(dpi / 0.0254)
    resolution = struct.pack(">4sIIB", b"pHYs", per_metre, per_metre, 1)
    chunk = struct.pack(">I13sI", 9, resolution, zlib.crc32(resolution))
    return content[:_PNG_HEADER_BYTES] + chunk + content[_PNG_HEADER_BYTES:]


def _as_jpeg(found: re.Match[bytes]) -> bytes:
    """Footage inside an SVG, at a fifth of the size. A see-through layer stays as it is."""
    picture = Image.open(io.BytesIO(base64.b64decode(found[1]))).convert("RGBA")
    if np.asarray(picture)[..., 3].min() < 255:
        return found[0]
    jpeg = io.BytesIO()
    picture.convert("RGB").save(jpeg, "jpeg", quality=JPEG_QUALITY)
    return min(found[0], data_url(jpeg.getvalue(), "image/jpeg").encode(), key=len)


@contextmanager
def _paper_style() -> Iterator[None]:
    with _DRAWING, mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()  # whatever the user's matplotlibrc says
        mpl.rcParams.update(_STYLE)
        # A name in a script that the font lacks is still right in the SVG and on the page.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
