"""Draw the README's picture: ``boilscope demo && python docs/demo_picture.py``."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from PIL import Image

from boilscope.pipelines import read_results
from boilscope.pipelines.report.figures import GREY, label_log_axis, make_figure, series_style
from boilscope.pipelines.report.marks import MARK_COLOURS, Greys, bubble_marks
from boilscope.vision import open_recording

FOLDER = Path(sys.argv[1] if len(sys.argv) > 1 else "boilscope-demo")
QUANTITIES = {
    "departure_diameter_m": ("diameter (µm)", 1e6),
    "departure_frequency_hz": ("frequency (Hz)", 1),
    "site_density_per_m2": ("sites (1/cm²)", 1e-4),
}


def draw_footage(axes, result, title):
    events = result.events
    index = int(events.departures["frame"].iloc[len(events.departures) // 2])
    frame = open_recording(result.path)[index]
    axes.imshow(Greys.fit([frame], masks=False)(frame), cmap="gray", vmin=0, vmax=255)
    kinds, outlines = zip(*bubble_marks(events, [index])[0], strict=True)
    colours = [MARK_COLOURS[kind] for kind in kinds]
    axes.add_collection(PolyCollection(outlines, fc="none", ec=colours, lw=0.9), autolim=False)
    axes.plot(events.sites["x_px"], events.sites["y_px"], "+", color=MARK_COLOURS["site"], mew=0.7)
    axes.set_title(title)
    axes.set_axis_off()


def draw_parity(axes):
    truth = pd.read_csv(FOLDER / "truth.csv")
    points = pd.read_csv(FOLDER / "comparison.csv").merge(truth[["recording", "model"]])
    for index, (name, (label, factor)) in enumerate(QUANTITIES.items()):
        own = points[points["quantity"] == name]
        x, low, high, y = (
            own[c] * factor for c in ("measured", "measured_low", "measured_high", "predicted")
        )
        axes.errorbar(x, y, xerr=(x - low, high - x), ls="", label=label, **series_style(index))
    ends = np.array([30, 800])
    axes.plot(ends, ends, color=GREY, lw=0.6, zorder=0)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, xlabel="Measured", ylabel="Model")
    axes.set_title("Against their source models")
    label_log_axis(axes.xaxis)
    label_log_axis(axes.yaxis)
    axes.legend(loc="upper left")


def draw(figure):
    recordings = read_results(FOLDER).recordings
    top, side, parity = figure.subplots(1, 3, width_ratios=(1.33, 2.22, 1.35))
    draw_footage(top, recordings["finned-2W"], "Pin fins from above (rendered)")
    draw_footage(side, recordings["pored-6K"], "Pores from the side (rendered)")
    draw_parity(parity)


if __name__ == "__main__":
    saved = make_figure("demo", "", draw, size_in=(9.6, 2.3), dpi=150)
    Image.open(io.BytesIO(saved.png)).save(Path(__file__).with_name("demo.png"), optimize=True)
