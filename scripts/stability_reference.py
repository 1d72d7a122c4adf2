"""Evaluates the paper's stability bounds for the `Chain` model of the verification suite.

It is independent of the library: the sums are written out as in the paper, and the integrals are
a system of ODEs. Prints each block's time and its two bounds there. Needs SciPy.
"""

from collections.abc import Sequence
from itertools import product
from math import exp, sqrt

from scipy.integrate import solve_ivp

L, Q, C = 1.5, 0.8, 0.6
GN3, GN4 = 0.9, 0.8
E3, E4, E6, E8 = 0.7, 0.6, 0.55, 0.5
SIZES = (3.0, 2.0, 1.0)
FORCING = (0.2**2, 0.0, 0.1**2)
TIMES = (0.6, 0.045, 0.008)
INTEGRALS = 7

Bound = tuple[float, float]


def initial_norms(block: int) -> tuple[float, float, float]:
    """The squared L2 and dG norms and the fourth power of the L4 norm of size*x(1-x)y(1-y)."""
    size = SIZES[block]
    return size**2 / 900, size**2 / 45, size**4 / 630**2


def first_block(t: float, integrals: Sequence[float]) -> tuple[Bound, list[float]]:
    l2, dg, l4 = initial_norms(0)
    a = l2 + t / L * FORCING[0]
    e1 = a * exp(3 * L * t) / (1 - 2 * Q**2 * GN3**6 * (exp(3 * L * t) - 1) / (3 * L) * a)
    start = 2 * dg + C * l4 + t * FORCING[0] + L**2 * integrals[0]
    e2 = start * exp(2 * Q**2 * GN4**4 * integrals[0])
    return (e1, e2), [e1] + [0.0] * (INTEGRALS - 1)


def later_block(
    t: float, integrals: Sequence[float], earlier: list[Bound]
) -> tuple[Bound, list[float]]:
    k1, beta, cubic, own, d1, d2_sum, quadratic = integrals
    l2, dg, l4 = initial_norms(len(earlier))
    forcing = FORCING[len(earlier)]
    c1, c2 = [b[0] for b in earlier], [b[1] for b in earlier]
    pairs = [a * b for a, b in product(c2, repeat=2)]
    triples = [a * b * c for a, b, c in product(c2, repeat=3)]

    a43 = 15**3 / 2 * GN4**12 * C**4 * E4**4 * sum(x**2 for x in c2)
    a32 = 16 * sqrt(10) / (3 * sqrt(3)) * GN3**3 * sum((Q * E3 * sqrt(x)) ** 1.5 for x in c2)
    a42 = 10 * GN4**4 * C**2 * E4**4 * sum(pairs)
    a31 = 5 / 6 * GN3**1.2 * (5 / 3) ** 0.2 * sum((4 * Q * E3**2 * sqrt(x)) ** 1.2 for x in pairs)
    a21 = L * sum(sqrt(x) for x in c1)
    a41 = 0.75 * (GN4 * C) ** (4 / 3) * 2.5 ** (1 / 3) * E4**4
    a41 *= sum((8 * x) ** (2 / 3) for x in triples)
    k1_rate = 8 / 27 * Q**2 * GN3**6 + a21 / 4 + 2 / (3 * sqrt(3)) * a41
    k1_rate += 3 * 4 ** (1 / 3) / (5 * 25 ** (1 / 3)) * a31
    d1_rate = 6 * L**2 * sum(c1) + 64 * Q**2 * sum(pairs) * E4**2
    d1_rate += 128 * C**2 * sum(triples) * E6**3
    d2 = 24 * Q**2 * sum(c2) * E4 + 64 * C**2 * sum(pairs) * E8**2 * E4
    d3 = 24 * C**2 * sum(c2) * E8

    a = l2 + t / L * forcing + k1
    e1 = a * exp(beta) / sqrt(1 - 2 * a**2 * cubic)
    a = 2 * dg + C * l4 + 6 * t * forcing + own + d1
    e2 = a * exp(d2_sum) / (1 - a * quadratic)
    return (e1, e2), [
        k1_rate,
        3 * L + a21 + a31 + a41 + a32 + a42,
        (2 * Q**2 * GN3**6 + a43) * exp(2 * beta),
        6 * L * e1,
        d1_rate,
        d2,
        (6 * Q * E4**4 + d3) * exp(d2_sum),
    ]


def evaluate(t: float, integrals: Sequence[float]) -> tuple[list[Bound], list[float]]:
    bound, rates = first_block(t, integrals)
    bounds = [bound]
    for start in range(INTEGRALS, len(integrals), INTEGRALS):
        bound, more = later_block(t, integrals[start : start + INTEGRALS], bounds)
        bounds.append(bound)
        rates += more
    return bounds, rates


if __name__ == "__main__":
    for blocks, time in enumerate(TIMES, start=1):
        zeros = [0.0] * (blocks * INTEGRALS)
        path = solve_ivp(
            lambda t, y: evaluate(t, y)[1],
            (0, time),
            zeros,
            rtol=1e-11,
            atol=1e-14,
            max_step=time / 200,
        )
        e1, e2 = evaluate(time, path.y[:, -1])[0][-1]
        print(f"({time}, [{e1:.6e}, {e2:.6e}]),")
