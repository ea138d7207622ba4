"""Random numbers and random fields."""

import cv2
import numpy as np


class Draws:
    """A seeded source of the few kinds of draw that pictures are made of."""

    def __init__(self, *seed: int) -> None:
        self.generator = np.random.default_rng(seed)

    def chance(self, share: float) -> bool:
        return self.generator.random() < share

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.generator.random()

    def scale(self, low: float, high: float) -> float:
        """Between two positive values, each octave being as likely as another."""
        return low * (high / low) ** self.generator.random()

    def count(self, low: int, high: int) -> int:
        return int(self.scale(low, high + 1))

    def normal(self, spread: float) -> float:
        return spread * self.generator.standard_normal()

    def sign(self, positive: float = 0.5) -> int:
        return 1 if self.chance(positive) else -1

    def angle(self) -> float:
        return self.between(0, 2 * np.pi)

    def pick(self, **shares: float) -> str:
        weights = np.cumsum(list(shares.values()))
        return list(shares)[np.searchsorted(weights, self.between(0, weights[-1]))]

    def white(self, *shape: int) -> np.ndarray:
        return self.generator.standard_normal(shape, np.float32)

    def field(self, side: int, across: float, down: float | None = None) -> np.ndarray:
        """A square of smooth noise with a spread of about 1, and grains of these sizes."""
        rows, columns = self._spread(side, down or across), self._spread(side, across)
        return rows @ self.white(rows.shape[1], columns.shape[1]) @ columns.T

    def _spread(self, side: int, grain: float) -> np.ndarray:
        """The weight of each grain at each pixel of a line."""
        pixels = np.arange(side, dtype=np.float32) / float(grain) + self.between(1, 2)
        grains = np.arange(int(side / grain) + 4, dtype=np.float32)
        return 0.95 * bump(pixels[:, None] - grains, 0.55)


def blur(picture: np.ndarray, sigma_px: float) -> np.ndarray:
    return cv2.GaussianBlur(picture, (0, 0), sigma_px) if sigma_px > 0.25 else picture


def step(values: np.ndarray, width: float) -> np.ndarray:
    """A smooth rise from 0 to 1 as the values pass zero."""
    rise = np.clip(values / width + 0.5, 0, 1)
    return rise * rise * (3 - 2 * rise)


def bump(values: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-np.minimum(0.5 * (values / width) ** 2, 30))
