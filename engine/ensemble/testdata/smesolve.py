"""Times QuTiP's smesolve on the model in standard input, on one core.

It tries each method and storage briefly, times the fastest for longer, and
prints JSON. Building the solver is left out of the time.
"""
import json
import sys
import time

import numpy as np
import qutip

model = json.load(sys.stdin)
times = model["dt"] * np.arange(0, model["steps"] + 1, model["every"])


def operator(parts, storage):
    return qutip.Qobj(np.array(parts[0]) + 1j * np.array(parts[1])).to(storage)


def rate(method, storage, seconds):
    solver = qutip.SMESolver(
        operator(model["H"], storage),
        sc_ops=[operator(s, storage) for s in model["sc_ops"]],
        c_ops=[operator(c, storage) for c in model["c_ops"]],
        heterodyne=False,
        options={"method": method, "dt": model["dt"], "progress_bar": "",
                 "store_states": False, "store_measurement": False},
    )
    state = operator(model["rho"], "dense")
    watched = [operator(model["watched"], storage)]
    paths, finals, start = 1, [], time.process_time()
    while time.process_time() - start < seconds:
        result = solver.run(state, times, paths, e_ops=watched)
        finals += [np.real(result.average_expect[0][-1])] * paths
        paths = min(2 * paths, 16)
    spent = time.process_time() - start
    return len(finals) * model["steps"] / spent, np.mean(finals), len(finals)


storages = ["csr", "dia"] + ["dense"] * (len(model["H"][0]) <= 8)
trials = {(m, s): rate(m, s, 0.15)[0]
          for m in ["euler", "rouchon"] for s in storages}
method, storage = max(trials, key=trials.get)
speed, final, paths = rate(method, storage, 2)
print(json.dumps({"version": qutip.__version__, "method": method,
                  "storage": storage, "rate": speed, "final": final,
                  "paths": paths}))
