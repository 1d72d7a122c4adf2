"""The brain by explicit finite volumes and Heun's scheme: both species' masses at two times.

brain.py IMAGE CUTS    each voxel is cut into CUTS^3 cubes
"""

import sys
from typing import Any

import nibabel
import numba
import numpy as np


def brain(path: str, cuts: int) -> None:
    image: Any = nibabel.load(path)
    labels = np.pad(np.kron(np.asarray(image.dataobj), np.ones((cuts,) * 3, "u1")), 1)
    h, at = 2 / cuts, np.argwhere(labels)
    x = image.affine[:3, 3] - 1 + h * (at - 0.5)
    number = np.full(labels.shape, -1, "i4")
    number[labels > 0] = np.arange(len(at))
    shifts = [sign * axis for axis in np.eye(3, dtype=int) for sign in (-1, 1)]
    near = np.stack([number[tuple((at + shift).T)] for shift in shifts], 1)
    near = np.where(near < 0, np.arange(len(at))[:, None], near).astype("i4")
    white = (labels[labels > 0] == 2).astype("u1")
    d = np.array([[8.0, 16.0], [3.0, 30.0]])
    between = 2 * d[:, :, None] * d[:, None, :] / (d[:, :, None] + d[:, None, :]) / h**2
    seeds = ((-25, 35, 20), (30, -25, -15))
    w = np.stack([0.3 * np.exp(-((x - seed) ** 2).sum(1) / 12**2) for seed in seeds], 1)

    def stage(w: Any, base: Any, share: float, dt: float, out: Any, *tables: Any) -> None:
        near, white, between = tables
        for i in range(len(w)):
            a, t = w[i, 0], w[i, 1]
            da, dtau = a * (1 - a), (1 + a) * t * (1 - t) / 2
            for k in range(6):
                j = near[i, k]
                da += between[0, white[i], white[j]] * (w[j, 0] - a)
                dtau += between[1, white[i], white[j]] * (w[j, 1] - t)
            out[i, 0] = share * base[i, 0] + (1 - share) * (a + dt * da)
            out[i, 1] = share * base[i, 1] + (1 - share) * (t + dt * dtau)

    compiled = numba.njit(fastmath=True)(stage)
    count, middle, masses = 240 * cuts**2, w.copy(), []
    for _ in range(2):
        for _ in range(count):
            compiled(w, w, 0.0, 5 / count, middle, near, white, between)
            compiled(middle, w, 0.5, 5 / count, w, near, white, between)
        masses += list(w.sum(0) * h**3)
    print("masses", *masses)


if __name__ == "__main__":
    brain(sys.argv[1], int(sys.argv[2]))
