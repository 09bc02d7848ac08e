import numpy as np

from shiftmatch import Channel


def random_channel(inputs, outputs, zeros):
    """Seeded by its shape, with an uneven input pmf that uses every input."""
    rng = np.random.default_rng([inputs, outputs, zeros])
    matrix = rng.dirichlet(np.full(outputs, 0.6), inputs)
    matrix.flat[
        rng.choice(np.flatnonzero(matrix < matrix.max(axis=1, keepdims=True)), zeros, replace=False)
    ] = 0
    return Channel(matrix / matrix.sum(axis=1, keepdims=True), rng.dirichlet(np.full(inputs, 4)))
