"""One beat of ten Tusscher's cell by SciPy's LSODA.

beat.py MODEL TOLERANCE

Prints the seconds of the solve, and V at each of 500 ms. The model's text becomes one Python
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

STIMULUS, STIMULUS_END, END = 35.7143, 2, 500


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
    potentials: list[float] = []
    start = time.perf_counter()
    for first, last, stimulus in [(0, STIMULUS_END, STIMULUS), (STIMULUS_END, END, 0.0)]:
        states = odeint(slope, state, np.arange(first, last + 1.0), (stimulus,), **settings)
        state = states[-1]
        potentials.extend(states[1:, 0])
    print("seconds", time.perf_counter() - start)
    print("potentials", *potentials)


if __name__ == "__main__":
    main()
