"""One of spatial-model-editor's example models in its pixel solver, on one thread.

  pixels.py NAME TIME

Prints the image, with compartments counted from 1, the mean of each species that is not held,
and the solver's seconds.
"""

import sys
import time

import numpy as np
import sme


def main(name: str, end: float) -> None:
    model = sme.open_example_model(name)
    start = time.perf_counter()
    results = model.simulate(end, end, simulator_type=sme.SimulatorType.Pixel, n_threads=1)
    print("seconds", time.perf_counter() - start)

    fields, parts = results[-1].species_concentration, list(model.compartments)
    free = [(s.name, c.geometry_mask) for c in parts for s in c.species if s.name in fields]
    print("means", *(fields[name][mask].mean() for name, mask in free))
    labels = np.sum([label * c.geometry_mask[0] for label, c in enumerate(parts, 1)], axis=0)
    print("width", labels.shape[1])
    print("labels", *labels.ravel())


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
