"""The table that turns Phantom's 10-bit packed codes into linear 12-bit values.

The values are those of Vision Research's cine specification, which lets applications embed them.
They follow a straight toe and then a power law, to within one count.
"""

from functools import cache

import numpy as np

TOE_END = 137
FIRST_SATURATED = 1015
# The codes at which the table lies one count above, or below, the rounded curve.
ABOVE = [
    141, 160, 170, 186, 361, 381, 385, 395, 403, 404, 425, 426, 434, 439, 451, 616, 620, 625, 632,
    659, 830, 834, 838, 844, 852, 853, 854, 855, 856, 863, 864, 865, 866, 867, 875, 876, 881, 886,
    893, 896, 906, 1007,
]  # fmt: skip
BELOW = [
    229, 251, 259, 263, 269, 277, 278, 279, 299, 300, 308, 314, 326, 338, 508, 513, 520, 521, 545,
    546, 552, 557, 565, 577, 710, 718, 721, 733, 738, 739, 747, 748, 749, 750, 751, 758, 759, 760,
    761, 770, 780, 784, 950, 1014,
]  # fmt: skip


@cache
def linear_values() -> np.ndarray:
    """The linear value of each of the 1,024 codes."""
    code = np.arange(1024)
    toe = 0.9391 * code + 4.33
    power = 64.14 + 3632.12 * ((code + 30.46) / 1000) ** 2.2211
    table = np.rint(np.where(code < TOE_END, toe, power)).astype(np.uint16)
    table[ABOVE] += 1
    table[BELOW] -= 1
    table[0] = 2
    table[FIRST_SATURATED:] = 4095
    return table
