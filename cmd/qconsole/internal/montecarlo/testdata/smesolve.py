"""Simulates the preset `controlled` at u = 2 with QuTiP, and prints JSON.

Usage: smesolve.py PATHS STEPS SOLVER
"""

import json
import sys
import time

import numpy
import qutip

DT = 1 / 300
U = 2


def simulate(paths: int, steps: int, solver: str) -> dict[str, object]:
    """Returns the seconds taken, and the means of z and z² at each step."""
    ground = qutip.ket2dm(qutip.basis(2, 1))
    hamiltonian = 1j * U * (qutip.sigmap() - qutip.sigmam())
    start = time.perf_counter()
    # Only z is asked for: QuTiP takes twice as long over x, y and z.
    result = qutip.smesolve(
        hamiltonian, ground, DT * numpy.arange(steps + 1),
        sc_ops=[qutip.sigmaz()], e_ops=[qutip.sigmaz()],
        method="homodyne", solver=solver, nsubsteps=1, ntraj=paths, noise=1,
        progress_bar=qutip.ui.progressbar.BaseProgressBar(),
    )
    seconds = time.perf_counter() - start
    # Euler's method diverges on some paths, and JSON has no NaN.
    return {
        "seconds": seconds,
        "z": numpy.nan_to_num(result.expect[0]).tolist(),
        "zz": numpy.nan_to_num(result.ss[0].real / paths).tolist(),
    }


if __name__ == "__main__":
    paths, steps, solver = sys.argv[1:]
    print(json.dumps(simulate(int(paths), int(steps), solver)))
