"""Prints the seconds that a Python peer takes over a table of cells, on two threads."""
import statistics
import sys
import time
from collections.abc import Callable

import numpy as np


def enrichment(places: np.ndarray, types: np.ndarray) -> Callable[[], object]:
    import anndata
    import pandas
    from sm_rust import gr

    def work() -> None:
        labels = pandas.DataFrame({"type": pandas.Categorical(types)}).rename(index=str)
        cells = anndata.AnnData(obs=labels, obsm={"spatial": places})
        gr.spatial_neighbors(cells, radius=20)
        gr.nhood_enrichment(cells, "type", n_perms=999, threads=2)

    return work


def pair_counts(places: np.ndarray, _: np.ndarray) -> Callable[[], object]:
    from Corrfunc.theory import DD

    x, y = (np.ascontiguousarray(column - column.min()) for column in places.T)
    return lambda: DD(1, 2, np.linspace(0, 100, 21), x, y, np.zeros_like(x), periodic=False)


table = np.loadtxt(sys.argv[2])
timed = {"sm_rust": enrichment, "Corrfunc": pair_counts}[sys.argv[1]](table[:, :2], table[:, 2])
times = []
for _ in range(3):
    start = time.perf_counter()
    timed()
    times.append(time.perf_counter() - start)
print(statistics.median(times))
