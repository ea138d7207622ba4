"""The lens, lamp, mount and sensor: from an ideal picture to stored grey levels."""

from functools import lru_cache

import cv2
import numpy as np

from .scene import Scene

READ_NOISE_SHARE = 0.3  # of the noise variance in the liquid; the rest is shot noise
NOISE_BANK_SIZE = 2**21  # samples beyond one frame's, so that no two frames draw the same ones
STAMP_ROWS = 12


class Camera:
    """Films one scene. Each frame depends on the scene and the frame's number alone."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        rng = np.random.default_rng([scene.seed, 7])
        # Three tones each for the lamp and for the mount's two directions, in radians a frame.
        self.tones = 2 * np.pi / np.exp(rng.uniform(np.log(7), np.log(90), (3, 3)))
        self.phases = rng.uniform(0, 2 * np.pi, (3, 3))
        self.full_scale = 2**scene.bit_depth - 1
        self.gain = (scene.brightness * self.full_scale * _shadows(scene, rng)).astype(np.float32)

    def shake(self, frames: np.ndarray | int) -> np.ndarray:
        """How far the picture is displaced in some frames, as x + iy."""
        return self.scene.shake_px * (self._tremor(1, frames) + 1j * self._tremor(2, frames))

    def shaken(self, picture: np.ndarray, frame: int) -> np.ndarray:
        """A copy of a still picture, where it lies in this frame."""
        if self.scene.shake_px == 0:
            return picture.copy()
        shift = self.shake(frame)
        matrix = np.array([[1, 0, shift.real], [0, 1, shift.imag]])
        return cv2.warpAffine(picture, matrix, picture.shape[::-1], borderMode=cv2.BORDER_REPLICATE)

    def expose(self, picture: np.ndarray, frame: int) -> np.ndarray:
        """The stored frame for a float32 picture in which the liquid is 1."""
        scene = self.scene
        if scene.blur_px:
            picture = cv2.GaussianBlur(picture, (0, 0), scene.blur_px)
        signal = picture * self.gain
        signal *= np.float32(np.exp(scene.flicker * self._tremor(0, frame)))
        if scene.noise:
            signal += self._noise(signal, frame)
        signal += 0.5
        np.clip(signal, 0, self.full_scale, out=signal)
        stored = signal.astype(np.uint8 if scene.bit_depth == 8 else np.uint16)
        if scene.time_stamp:
            self._stamp(stored, frame)
        return stored

    def _tremor(self, which: int, frames: np.ndarray | int) -> np.ndarray:
        """A smooth, irregular signal with mean 0 and standard deviation 1."""
        waves = np.sin(np.multiply.outer(frames, self.tones[which]) + self.phases[which])
        return waves.sum(axis=-1) / np.sqrt(1.5)

    def _noise(self, signal: np.ndarray, frame: int) -> np.ndarray:
        # Two random stretches of a bank cost a tenth of fresh normal numbers.
        bank = _noise_bank(signal.size)
        a, b = np.random.default_rng([self.scene.seed, 8, frame]).integers(NOISE_BANK_SIZE, size=2)
        noise = (bank[a : a + signal.size] + bank[b : b + signal.size]).reshape(signal.shape)
        liquid = self.scene.brightness * self.full_scale
        variance = (self.scene.noise * liquid) ** 2 / 2
        spread = np.maximum(signal, 0)
        spread *= variance * (1 - READ_NOISE_SHARE) / liquid
        spread += variance * READ_NOISE_SHARE
        noise *= np.sqrt(spread, out=spread)
        return noise

    def _stamp(self, stored: np.ndarray, frame: int) -> None:
        """Burn the time and the frame's number into a corner, white on black."""
        text = f"T+{1000 * frame / self.scene.fps:08.3f} ms  #{frame:05d}"
        strip = stored[:STAMP_ROWS] if self.scene.time_stamp == "top" else stored[-STAMP_ROWS:]
        ink = np.zeros((STAMP_ROWS, min(6 * len(text) + 4, stored.shape[1])), np.uint8)
        cv2.putText(ink, text, (2, STAMP_ROWS - 3), cv2.FONT_HERSHEY_SIMPLEX, 0.33, (255,))
        strip[:, : ink.shape[1]] = ink * (self.full_scale / 255)


@lru_cache(maxsize=2)
def _noise_bank(frame_size: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(NOISE_BANK_SIZE + frame_size, np.float32)


def _shadows(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """The share of the light that reaches each pixel, past the lens's rim and the dust."""
    y, x = np.indices(scene.shape, np.float32)
    middle_y, middle_x = np.array(scene.shape) * rng.uniform(0.4, 0.6, 2)
    distance = np.hypot(x - middle_x, y - middle_y)
    light = 1 - scene.vignetting * (distance / distance.max()) ** 2
    for _ in range(scene.dust):
        row, column = rng.random(2) * scene.shape
        radius = np.exp(rng.uniform(0, 1.8))
        # A large speck is far from the sensor, so its shadow is soft and pale.
        shadow = np.clip(0.5 + (radius - np.hypot(x - column, y - row)) / (0.6 * radius), 0, 1)
        light *= 1 - shadow * rng.uniform(0.3, 0.8) / np.sqrt(radius)
    return light
