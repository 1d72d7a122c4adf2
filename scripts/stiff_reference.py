"""Prints the expected values of the stiff tests, from SciPy's Radau and cosine series in space."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct, idct
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]

POINTS = 24
X = (np.arange(POINTS) + 0.5) / POINTS
WAVES = (np.pi * np.arange(POINTS))[:, None]
LAPLACIAN = idct(-(WAVES**2) * dct(np.eye(POINTS), axis=0), axis=0)


def solve(
    rates: Callable[[Array], Array], diffusion: list[float], start: Array, times: list[float]
) -> None:
    """Prints each species' values at x = 0 and x = 1, for zero flux at both ends."""

    def slope(_: float, flat: Array) -> Array:
        state = flat.reshape(len(diffusion), POINTS)
        return np.ravel(rates(state) + np.array(diffusion)[:, None] * (state @ LAPLACIAN.T))

    run = solve_ivp(
        slope, (0, times[-1]), start.ravel(), "Radau", t_eval=times, rtol=1e-10, atol=1e-18
    )
    for time, flat in zip(times, run.y.T, strict=True):
        series = dct(flat.reshape(len(diffusion), POINTS)) / POINTS
        series[:, 0] /= 2
        for x in (0, 1):
            print(time, x, ", ".join(f"{value:.7e}" for value in series @ np.cos(x * WAVES[:, 0])))


def robertson(state: Array) -> Array:
    a, b, c = state
    slow, back, fast = 0.04 * a, 1e4 * b * c, 3e7 * b * b
    return np.array([back - slow, slow - back - fast, fast])


if __name__ == "__main__":
    initial = np.array([1 + 0.5 * np.cos(np.pi * X), 0 * X, 0 * X])
    solve(robertson, [1e-5, 3e-6, 1e-6], initial, [40.0, 1e3, 1e5])
