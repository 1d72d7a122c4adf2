"""One beat of ten Tusscher's cell by SciPy's LSODA.

beat.py MODEL TOLERANCE TIME...

Prints the seconds of the solve, and V at those times. The model's text becomes one Python
function of floats, which is not timed.
"""

import math
import re
import sys
import time
from collections.abc import Callable
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import odeint

STIMULUS, STIMULUS_END = 35.7143, 2.0


def in_python(term: str) -> str:
    term = re.sub(r"if (.*) \{ (.*) \} else \{ (.*) \}", r"\2 if \1 else \3", term)
    return term.replace("^", "**").replace("||", "or")


def slope_of(text: str) -> Callable[..., list[float]]:
    def block(name: str) -> str:
        return text.split(f"{name} {{")[1].split("}")[0]

    lets = dict(re.findall(r"let (\w+) = (.*);", text))
    needs = {name: set(re.findall(r"\w+", term)) & lets.keys() for name, term in lets.items()}
    lines = [f"{block('species').strip()} = state.tolist()"]
    lines += [f"{name} = {lets[name]}" for name in TopologicalSorter(needs).static_order()]
    lines += [f"return [{', '.join(re.findall(r'/dt = (.*);', text))}]"]
    source = "def slope(state, _, stim):\n" + "".join(f" {in_python(line)}\n" for line in lines)
    # With the parameters as literals, Python folds the constants.
    values = dict(re.findall(r"(\w+) = ([^,\s]+)", block("parameters")))
    source = re.sub(r"\w+", lambda word: values.get(word[0], word[0]), source)
    scope: dict[str, Any] = {"exp": math.exp, "ln": math.log, "sqrt": math.sqrt}
    exec(source, scope)
    slope: Callable[..., list[float]] = scope["slope"]
    return slope


def main() -> None:
    text, tolerance = Path(sys.argv[1]).read_text(), float(sys.argv[2])
    slope = slope_of(text)
    state = np.array(text.split("At rest:")[1].splitlines()[0].split(), dtype=float)
    settings = {"rtol": tolerance, "atol": 1e-2 * tolerance, "mxstep": 100_000}
    times = [float(word) for word in sys.argv[3:]]
    early, late = [t for t in times if t <= STIMULUS_END], [t for t in times if t > STIMULUS_END]
    start = time.perf_counter()
    during = odeint(slope, state, [0.0, *early, STIMULUS_END], (STIMULUS,), **settings)
    after = odeint(slope, during[-1], [STIMULUS_END, *late], (0.0,), **settings)
    print("seconds", time.perf_counter() - start)
    print("potentials", *during[1:-1, 0], *after[1:, 0])


if __name__ == "__main__":
    main()
