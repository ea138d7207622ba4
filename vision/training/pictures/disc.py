"""The unit disc on which a look is drawn."""

import numpy as np

SIDE = 96
V, U = (np.mgrid[:SIDE, :SIDE].astype(np.float32) + 0.5) * 2 / SIDE - 1
RADIUS = np.minimum(np.hypot(U, V), 1)
ANGLE = np.arctan2(V, U)

# The layers of a look. A pixel is THROUGH × what lies behind it + LENS × the backdrop as the
# bubble refracts it + GLOW.
THROUGH, LENS, GLOW = range(3)
