"""Simulates the preset `controlled` at u = 2 with QuTiP, and prints JSON.

Usage: smesolve.py PATHS STEPS
"""

import json
import sys

import numpy
import qutip

DT = 1 / 300
U = 2


def simulate(paths: int, steps: int) -> dict[str, object]:
    """Returns the means of z and z² at each step."""
    ground = qutip.ket2dm(qutip.basis(2, 1))
    hamiltonian = 1j * U * (qutip.sigmap() - qutip.sigmam())
    result = qutip.smesolve(
        hamiltonian, ground, DT * numpy.arange(steps + 1),
        sc_ops=[qutip.sigmaz()], e_ops=[qutip.sigmaz()],
        method="homodyne", solver="rouchon", nsubsteps=1, ntraj=paths, noise=1,
        progress_bar=qutip.ui.progressbar.BaseProgressBar(),
    )
    return {
        "z": result.expect[0].tolist(),
        "zz": (result.ss[0].real / paths).tolist(),
    }


if __name__ == "__main__":
    paths, steps = sys.argv[1:]
    print(json.dumps(simulate(int(paths), int(steps))))
