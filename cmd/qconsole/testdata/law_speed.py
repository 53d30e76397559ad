"""Prints the steps a second of a Python law on the spin preset, and then of
the same law under QuTiP 5's own feedback. It is a benchmark, not a test."""

import time

import numpy as np
import qutip

import qconsole

exp = qconsole.Experiment("spin", {"observe.x": "jx"})
start = time.perf_counter()
ours = qconsole.ensemble(exp, lambda now: 2 - 3 * now["x"], paths=4000, seed=1)
print(4000 * exp.steps / (time.perf_counter() - start))

jx, jy, jz = qutip.jmat(2)
H = qutip.QobjEvo([[jy, lambda t, x: 2 - 3 * np.real(x)]],
                  args={"x": qutip.SMESolver.ExpectFeedback(jx, default=0)})
solver = qutip.SMESolver(H, sc_ops=[jz], heterodyne=False, options={
    "method": "euler", "dt": exp.dt, "progress_bar": ""})
start = time.perf_counter()
solver.run(qutip.ket2dm(qutip.basis(5, 4)), ours["t"][::10], 100, e_ops=[jx])
print(100 * exp.steps / (time.perf_counter() - start))
