"""When a quantity that was steady began to change, from a ramp fitted back to its foot."""

import numpy as np

# Times in which the final rate may be reached, in steps: from a jolt to a steady acceleration.
_LAGS = (0.01, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 64.0)
# Onsets tried in each step.
_TRIALS_A_STEP = 3
# Series from which the lag that they all share is chosen.
_LAG_SERIES = 400


def fit_onsets(values: np.ndarray, seen: np.ndarray, latest: np.ndarray) -> np.ndarray:
    """The step, not past `latest`, at which each row of `values` begins to rise.

    All rows share the ramp's shape, which a single noisy one could trade against its onset.
    """
    if not len(values):
        return np.empty(0)
    some = np.s_[:: 1 + len(values) // _LAG_SERIES]
    lag = min(
        _LAGS, key=lambda lag: np.log(_fit(values[some], seen[some], latest[some], lag)[1]).sum()
    )
    residual = _fit(values, seen, latest, lag)[2]
    # Once more, without the sightings that a passing bubble pulled aside.
    size = np.abs(residual)
    usual = np.median(size[seen])
    weight = seen / (1 + np.square(size / (4 * usual + 1e-9)))
    return _fit(values, weight, latest, lag)[0]


def _fit(
    values: np.ndarray, weight: np.ndarray, latest: np.ndarray, lag: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's best onset, its sum of squares and its residuals."""
    steps = np.arange(values.shape[1])
    onsets = (np.arange(len(steps) * _TRIALS_A_STEP) + 0.5) / _TRIALS_A_STEP
    since = np.maximum(steps[:, None] - onsets, 0)
    ramps = since + lag * np.expm1(-since / lag)
    weight = weight.astype(float)
    total = weight.sum(axis=1, keepdims=True).clip(1e-9)
    centred = values - (weight * values).sum(axis=1, keepdims=True) / total
    mean = weight @ ramps / total
    spread = (weight @ np.square(ramps) - total * np.square(mean)).clip(1e-9)
    slope = np.maximum((weight * centred) @ ramps, 0) / spread
    # Of onsets that fit alike, as when only one sighting has moved, the latest is taken.
    gain = np.square(slope) * spread * (1 + 1e-7 * onsets) * (onsets < latest[:, None])
    row, best = np.arange(len(values)), gain.argmax(axis=1)
    residual = centred - slope[row, best, None] * (ramps.T[best] - mean[row, best, None])
    return onsets[best], (weight * np.square(residual)).sum(axis=1) + 1e-4, residual
