"""Write savez.npz: a model as a user saves one, in several types and both orders."""

from pathlib import Path

import numpy as np

np.savez_compressed(
    Path(__file__).parent / "savez.npz",
    weights=np.array([3, 2]),
    mode1=np.asfortranarray([[1, 2], [3, 4], [5, 6]], dtype=">f4"),
    mode2=np.array([[True, False]]),
    labels1=np.array(["a", "é😀", ""], dtype=">U4"),
    labels2=np.array([-7]),
)
