import numpy as np
from numpy.typing import NDArray

BIT: int
PROOF: int

def find_slips(scores: NDArray[np.int32], x: bytes, y: bytes, window: int) -> list[tuple[int, int]]: ...
