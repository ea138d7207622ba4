"""List the few flagged pixels of a row, with no branch that noise would make unpredictable."""

from typing import NamedTuple

import numpy as np

from ...compiled import in_place

WORD_PX = 8  # other pixels are passed over by so many at once


class Flags(NamedTuple):
    """One row of flags, by pixel and by word, and room for the columns of those that are set."""

    flags: np.ndarray
    words: np.ndarray
    busy: np.ndarray
    columns: np.ndarray

    @classmethod
    def for_row(cls, width: int) -> "Flags":
        words = np.zeros(width // WORD_PX + 2, np.uint64)
        busy, columns = np.empty((2, WORD_PX * len(words)), np.uint32)
        return cls(words.view(np.uint8), words, busy, columns)


@in_place
def list_flagged(
    flags: np.ndarray, words: np.ndarray, busy: np.ndarray, columns: np.ndarray
) -> int:
    """Fill the ``columns`` of some `Flags`, and give their number."""
    used = count = 0
    for word in range(len(words)):
        busy[np.uint32(used)] = WORD_PX * word
        used += words[word] != 0
    for k in range(used):
        for step in range(WORD_PX):
            column = np.uint32(busy[k] + step)
            columns[np.uint32(count)] = column
            count += flags[column]
    return count
