"""The randomised scenes of the accuracy benchmark. A seed and a view decide each one."""

import math
from typing import Any

import numpy as np

from boilscope.vision.render import Scene

DIAMETER_PX = (8, 100)
CYCLE_FRAMES = (5, 200)
NOISE = (0.004, 0.08)
# Sites times their diameter over the wall's length. Above 1, neighbours overlap.
SIDE_COVERAGE = (0.15, 1.3)
# Sites times their area at departure over the picture's. Chang's 160 /cm² at 200 µm is 0.05.
TOP_COVERAGE = (0.015, 0.16)
CYCLES = (4.5, 14)
PIXEL_BUDGET = 6e6  # for one clip: large, slow bubbles get the smallest view and the fewest cycles


class Dice:
    """Random draws, rounded so that a scene is easy to read."""

    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def even(self, low: float, high: float) -> float:
        return float(f"{self.rng.uniform(low, high):.3g}")

    def log(self, low: float, high: float) -> float:
        return float(f"{math.exp(self.rng.uniform(math.log(low), math.log(high))):.3g}")

    def whole(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def sometimes(self, probability: float, low: float, high: float) -> float:
        return self.even(low, high) if self.chance(probability) else 0.0


def random_scene(view: str, seed: int) -> Scene:
    """A scene drawn over size, frames a cycle, coverage, noise, optics and the bubbles' look."""
    dice = Dice(seed, view == "top")
    diameter, cycle = dice.log(*DIAMETER_PX), dice.log(*CYCLE_FRAMES)
    keys = {
        "view": view,
        "seed": seed,
        "diameter_px": diameter,
        "cycle_frames": cycle,
        "waiting": dice.sometimes(0.7, 0.05, 0.6),
        "site_scatter": dice.even(0.04, 0.2),
        "cycle_scatter": dice.even(0.02, 0.14),
        "growth_exponent": dice.even(0.3, 0.8),
        "collapse": dice.sometimes(0.2, 0.03, 0.2),
        "wobble": dice.even(0.1, 1.2),
        "light_deg": dice.even(0, 360),
        "bit_depth": 12 if dice.chance(0.4) else 8,
        "blur_px": dice.log(0.4, 1.5),
        "defocus_px": dice.sometimes(0.3, 0.01, 0.05) * diameter,
        "noise": dice.log(*NOISE),
        "flicker": dice.sometimes(0.6, 0.005, 0.05),
        "vignetting": dice.even(0, 0.4),
        "dust": dice.whole(0, 10),
        "shake_px": dice.sometimes(0.15, 0.2, 1.5),
        "time_stamp": "top" if dice.chance(0.15) else None,
    }
    keys |= (_side if view == "side" else _top)(dice, diameter, PIXEL_BUDGET / (CYCLES[0] * cycle))
    affordable = PIXEL_BUDGET / (keys["width_px"] * keys["height_px"] * cycle)
    cycles = max(min(dice.even(*CYCLES), affordable), CYCLES[0])
    return Scene(**keys, frames=max(round(cycles * cycle), 60))


def site_coverage(scene: Scene) -> float:
    """The share of the wall that the sites would cover, each with a bubble about to depart."""
    if scene.view == "top":
        return scene.sites * math.pi / 4 * scene.diameter_px**2 / math.prod(scene.shape)
    length = scene.height_px if scene.wall_side in ("left", "right") else scene.width_px
    return scene.sites * scene.diameter_px / length


def _side(dice: Dice, diameter: float, frame_pixels: float) -> dict[str, Any]:
    across = round(max(dice.even(3.4, 5) * diameter, 64) if diameter < 40 else 3.4 * diameter)
    length = round(np.clip(frame_pixels / across, 4.5 * diameter, max(9 * diameter, 160)))
    vertical = dice.chance(0.12)
    sites = max(round(dice.log(*SIDE_COVERAGE) * length / diameter), 1)
    room = length / diameter - (3.3 if vertical else 2)
    keys = {
        "width_px": across if vertical else length,
        "height_px": length if vertical else across,
        "wall_side": ("left" if dice.chance(0.5) else "right") if vertical else "bottom",
        "wall_tilt_deg": dice.sometimes(0.4, -4, 4),
        "wall_brightness": dice.even(0.03, 0.4),
        "grain": dice.sometimes(0.5, 0.02, 0.12),
        "mirror": dice.sometimes(0.3, 0.3, 0.95),
        "sites": sites,
        "site_spacing": min(1.6, 0.9 * room / max(sites - 1, 1)),
        "coalescence": dice.even(0.3, 1),
        "chasing": dice.sometimes(0.2, 0.05, 0.3),
        "speed": dice.log(2.5, 9),
        "acceleration_cycles": dice.log(0.04, 0.25),
        "condensation": dice.sometimes(0.35, 0.1, 0.9),
        "neck": dice.even(0, 0.55),
        "elongation": dice.even(1, 1.55),
        "flattening": dice.even(0.6, 1),
        "lift_off": dice.even(0.7, 1.5),
        "brightness": dice.even(0.4, 1.0),
        "contrast": dice.even(0.5, 0.95),
        "rim_width": dice.even(0.25, 0.85),
        "rim_softness": dice.even(0.05, 0.3),
        "interior": dice.even(0.5, 1.1),
        "inner_ring": dice.sometimes(0.3, 0.1, 0.4),
        "open_base": dice.sometimes(0.4, 0.4, 1),
    }
    if not vertical and dice.chance(0.15):
        depth = min(dice.even(0.5, 1.5) * diameter, 0.3 * across)
        keys |= {"wall_depth_px": depth, "wall_px": 0.92 * across - depth / 2}
    if dice.chance(0.2):
        keys |= {
            "bands": dice.whole(1, 3),
            "band_brightness": dice.even(0.2, 0.6),
            "brightness": dice.even(0.4, 0.7),
            "contrast": dice.even(0.35, 0.7),
            "interior": dice.even(0.9, 1.4),
            "opacity": dice.even(0.5, 1),
            "shading": dice.even(0, 0.7),
            "glints": dice.whole(0, 2),
        }
    return keys


def _top(dice: Dice, diameter: float, frame_pixels: float) -> dict[str, Any]:
    width = round(np.clip(math.sqrt(frame_pixels / 0.75), 5.5 * diameter, max(13 * diameter, 160)))
    height = round(0.75 * width)
    places = width * height / (math.pi / 4 * diameter**2)
    keys = {
        "width_px": width,
        "height_px": height,
        "scale_m_per_px": 200e-6 / diameter,
        "sites": max(round(dice.log(*TOP_COVERAGE) * places), 2),
        "site_spacing": dice.even(1.1, 1.4),
        "speed": dice.log(1.4, 7),
        "acceleration_cycles": dice.log(0.05, 0.35),
        "flow_deg": dice.even(0, 360),
        "flow_scatter_deg": dice.even(1, 12),
        "condensation": dice.even(-0.04, 0.1) + dice.sometimes(0.4, 0.1, 0.7),
        "brightness": dice.even(0.3, 0.6),
        "contrast": dice.even(0.2, 0.6) * (-1 if dice.chance(0.15) else 1),
        "rim_width": dice.even(0.12, 0.45),
        "rim_softness": dice.even(0.05, 0.4),
        "interior": dice.even(0.85, 1.25),
        "opacity": dice.even(0, 0.8),
        "shading": dice.sometimes(0.4, 0.2, 0.8),
        "glints": dice.whole(0, 3),
        "glint_brightness": dice.even(0.3, 1.2),
        "scratches": dice.whole(0, 70),
        "grain": dice.even(0.01, 0.1),
    }
    if dice.chance(0.4):
        fin = max(dice.even(0.12, 0.35) * diameter, 2)
        keys |= {"fin_px": fin, "fin_contrast": dice.even(0.2, 0.55), "scratches": 0}
    if dice.chance(0.2):
        keys |= {"speed": dice.even(0.3, 1), "flow_scatter_deg": 180}
        keys |= {"lift_cycles": dice.even(0.3, 0.8), "condensation": dice.even(-0.3, 0.5)}
    elif dice.chance(0.2):
        keys |= {"lift_cycles": dice.even(1, 4)}
    return keys
