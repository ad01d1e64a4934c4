"""Generated series that several tests share."""

import numpy as np


def swinging(count, seed, length=50):
    """Series of many sizes that swing back after each move, which no smoother expects."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(count, length))
    for t in range(2, length):
        values[:, t] += 1.3 * values[:, t - 1] - 0.8 * values[:, t - 2]
    return (values + 30) * 10.0 ** random.integers(-3, 6, (count, 1))
