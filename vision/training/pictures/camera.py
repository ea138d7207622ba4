"""What the lens, the sensor and the codec do to a picture."""

import cv2
import numpy as np

from .draws import Draws, blur


def photograph(draws: Draws, scenes: list[np.ndarray], softest_px: float) -> list[np.ndarray]:
    """The same camera's 8-bit picture of each scene. Later ones are backgrounds, so less noisy."""
    softness = draws.scale(0.3, softest_px)
    smear = _smear(draws, 3 * softest_px) if draws.chance(0.12) else None
    sharpening = draws.between(0.3, 1.5) * draws.chance(0.12)
    gain, gamma = draws.scale(0.8, 1.5), draws.scale(0.6, 1.5)
    if draws.chance(0.15):
        gain = draws.scale(0.15, 0.8)
    haze = draws.between(0, 0.4) * draws.chance(0.3)
    noise, grain = (
        draws.scale(0.001, 0.04) * min(gain, 1),
        draws.chance(0.3) * draws.between(0.4, 1.2),
    )
    quality = int(draws.between(20, 90)) if draws.chance(0.25) else 0
    side = len(scenes[0])
    # The segmenter enlarges pictures of small bubbles, with their noise.
    pixels = int(side * draws.between(0.5, 0.75)) if draws.chance(0.22) else side
    shading = np.exp(draws.chance(0.25) * draws.between(0, 0.7) * (draws.field(side, 200) - 0.7))
    bloom, bloom_px = draws.chance(0.2) * draws.between(0.3, 1.5), draws.scale(1.5, 4)
    pictures = []
    for scene in scenes:
        picture = blur(scene, softness) * shading
        if bloom:  # glare spills over the rim
            picture += bloom * blur(np.maximum(scene - 0.9, 0), bloom_px)
        if smear is not None:
            picture = cv2.filter2D(picture, -1, smear)
        if sharpening:
            picture = picture + sharpening * (picture - blur(picture, 1.5))
        picture = cv2.pow(np.maximum(picture, 1e-4), gamma) * gain * (1 - haze) + haze * gain
        picture = cv2.resize(picture, (pixels, pixels), interpolation=cv2.INTER_AREA)
        picture += noise * (1 + 2 * grain) * blur(draws.white(*picture.shape), grain)
        levels = np.clip(255 * picture + 0.5, 0, 255).astype(np.uint8)
        if quality:
            packed = cv2.imencode(".jpg", levels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
            levels = np.asarray(cv2.imdecode(packed, cv2.IMREAD_GRAYSCALE))
        pictures.append(cv2.resize(levels, (side, side), interpolation=cv2.INTER_CUBIC))
        noise *= draws.between(0.1, 1)
    return pictures


def _smear(draws: Draws, longest_px: float) -> np.ndarray:
    half = draws.between(0.3, 1) * longest_px / 2 * np.exp(1j * draws.angle())
    path = np.linspace(-half, half, 30)
    edges = np.arange(-5.5, 6)
    kernel = np.histogram2d(path.imag, path.real, [edges, edges])[0]
    return (kernel / kernel.sum()).astype(np.float32)
