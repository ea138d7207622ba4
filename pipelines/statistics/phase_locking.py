"""Whether two sites depart in step more closely than independent sites would.

Two regular sites of equal period keep their phase without any coupling, so a steady phase alone
proves nothing. The evidence is that they *stray* from a regular beat together. The phase is
therefore set against shuffled data in which one site strays as much as it did, but in another way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import uniform_filter1d

FALSE_DISCOVERY_RATE = 0.01  # where all sites are independent, the chance of calling any locked
LEAST_CYCLES = 8  # fewer have too few different shuffles to reach that rate
LEAST_LOCKING = 0.3  # below it the phase is hardly preferred, however sure the preference is
LONGEST_PAUSE_CYCLES = 2.5  # allows for one missed departure; a site has no phase in a longer pause
BEAT_DEPARTURES = 5  # that set the beat around them: enough to outvote two false ones
MOST_SAMPLES = 64  # departures that enter the test, spread evenly: more add time, and little power
FIRST_SHUFFLES = 100
ENOUGH_MATCHES = 10  # shuffles as good as the data: they fix p to 30 % (Besag and Clifford 1991)
SPARE_SHUFFLES = 2  # times as many as the strictest limit on p needs, so one match can be borne
BLOCK_SHUFFLES = 4096  # drawn at a time, to bound the memory


class Locking(NamedTuple):
    """The outcome for one pair. With too few ``cycles`` the rest is unknown."""

    cycles: int
    phase_locking: float = np.nan
    phase_locking_shuffled: float = np.nan
    phase_lag_deg: float = np.nan
    p_value: float = np.nan
    locked: bool | None = None


def find_locking(
    times_s: Sequence[np.ndarray], pairs: Sequence[tuple[int, int]], frame_time_s: float
) -> list[Locking]:
    """Test pairs of sites, given as indices into their rising departure times. It is seeded."""
    clocks = [_Clock.of(times) for times in times_s]
    found = [_compare(clocks[a], clocks[b], frame_time_s, (a, b)) for a, b in pairs]
    tests = [each for each in found if isinstance(each, _Test)]
    _shuffle_until_decided(tests)
    p_values = np.sort([test.p_value for test in tests])
    # Benjamini and Hochberg's rule.
    passed = p_values <= FALSE_DISCOVERY_RATE * np.arange(1, len(tests) + 1) / max(len(tests), 1)
    limit = float(p_values[passed].max(initial=0))
    return [each.outcome(limit) if isinstance(each, _Test) else each for each in found]


@dataclass
class _Clock:
    """A site's departures, one a beat. A missed one skips a beat, and an extra one is left out."""

    times: np.ndarray
    beats: np.ndarray
    period: float

    @classmethod
    def of(cls, times: np.ndarray) -> "_Clock | None":
        times = np.unique(times)
        if len(times) < LEAST_CYCLES:
            return None
        period = float(np.median(np.diff(times)))
        turns = (times - times[0]) / period
        around = uniform_filter1d(np.exp(2j * np.pi * turns), BEAT_DEPARTURES, mode="constant")
        turns -= np.unwrap(np.angle(around)) / (2 * np.pi)
        beats = np.maximum.accumulate(np.round(turns))
        nearest_first = np.argsort(np.abs(turns - beats), kind="stable")
        kept = nearest_first[np.unique(beats[nearest_first], return_index=True)[1]]
        return cls(times[kept], beats[kept], period) if len(kept) >= LEAST_CYCLES else None

    def while_running(self, times: np.ndarray) -> np.ndarray:
        """Those of the times at which this site has a phase."""
        times = times[(times >= self.times[0]) & (times <= self.times[-1])]
        cycle = np.maximum(np.searchsorted(self.times, times), 1) - 1
        return times[np.diff(self.beats)[cycle] <= LONGEST_PAUSE_CYCLES]


def _compare(
    a: _Clock | None, b: _Clock | None, frame_time_s: float, seed: tuple[int, int]
) -> "_Test | Locking":
    """Read the faster site's phase at the slower one's departures, which also shows 2:1 locking."""
    if a is None or b is None:
        return Locking(0)
    slow, fast = (a, b) if a.period >= b.period else (b, a)
    times = fast.while_running(slow.times)
    if len(times) < LEAST_CYCLES:
        return Locking(len(times))
    phases = 2 * np.pi * np.interp(times, fast.times, fast.beats)
    # Both sites' times are rounded to frames, and equal periods round alike.
    rounding = (2 * np.pi * frame_time_s / fast.period) ** 2 / 12
    return _Test(times, phases, rounding, 1 if fast is a else -1, np.random.default_rng(seed))


class _Test:
    """One pair's phases, and the count so far of the shuffles that lock as well as they do.

    Each of the two shuffles keeps what the other destroys, and the data must beat both. Shuffling
    the order of the periods keeps a site's rare long pauses. Shuffling the signs of their cosine
    components keeps its slow drift and its timing jitter.
    """

    def __init__(
        self,
        times: np.ndarray,
        phases: np.ndarray,
        rounding: float,
        lag_sign: int,
        rng: np.random.Generator,
    ) -> None:
        mean = np.exp(1j * phases).mean()
        self.cycles, self.locking = len(times), float(abs(mean))
        self.lag_deg = lag_sign * float(np.angle(mean, deg=True))
        self.rng = rng
        self.shuffles, self.matches, self.chance = 0, np.zeros(2, int), np.nan

        samples = np.linspace(0, len(times) - 1, min(len(times), MOST_SAMPLES)).round().astype(int)
        times, phases = times[samples] - times[0], phases[samples]
        self.to_match = float(_locking(phases)) * (1 - rounding)
        ends = np.interp(times, times[[0, -1]], phases[[0, -1]])
        line = np.polyval(np.polyfit(times, phases, 1), times)
        # Single precision is several times quicker, and enough once whole turns are taken out.
        self.ends, self.line = np.mod([ends, line], 2 * np.pi).astype(np.float32)
        self.steps = np.diff(phases - ends).astype(np.float32)
        self.strays = np.sort(phases - line).astype(np.float32)
        self.components = dct(phases - line, norm="ortho").astype(np.float32)

    @property
    def p_value(self) -> float:
        return float(self.matches.max() + 1) / (self.shuffles + 1)

    def shuffle(self, count: int) -> None:
        steps = self.rng.permuted(np.tile(self.steps, (count, 1)), axis=1)
        reordered = np.tile(self.ends, (count, 1))
        reordered[:, 1:] += np.cumsum(steps, axis=1)
        signs = 2 * self.rng.integers(2, size=reordered.shape, dtype=np.int8) - 1
        # The strays themselves are dealt out in the new order, so that outliers stay outliers.
        order = np.argsort(idct(signs * self.components, norm="ortho"))
        flipped = self.line[order] + self.strays
        locking = np.array([_locking(reordered), _locking(flipped)])
        if not self.shuffles:
            self.chance = float(np.median(locking, axis=1).max())
        self.matches += (locking >= self.to_match).sum(axis=1)
        self.shuffles += count

    def outcome(self, limit: float) -> Locking:
        locked = self.p_value <= limit and self.locking >= LEAST_LOCKING
        return Locking(self.cycles, self.locking, self.chance, self.lag_deg, self.p_value, locked)


def _locking(phases: np.ndarray) -> np.ndarray:
    """The length of the mean of unit vectors at these angles, along the last axis."""
    return np.hypot(np.cos(phases).mean(axis=-1), np.sin(phases).mean(axis=-1))


def _shuffle_until_decided(tests: list[_Test]) -> None:
    """Shuffle on only where it can change the verdict, so that thousands of pairs stay quick."""
    undecided, count = tests, FIRST_SHUFFLES
    while undecided:
        for test in undecided:
            test.shuffle(count)
        done = undecided[0].shuffles
        undecided = [test for test in undecided if test.matches.max() < ENOUGH_MATCHES]
        if done * FALSE_DISCOVERY_RATE * len(undecided) >= SPARE_SHUFFLES * len(tests):
            return
        count = min(done, BLOCK_SHUFFLES)
