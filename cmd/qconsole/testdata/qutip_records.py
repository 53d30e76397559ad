"""Write records that QuTiP generates, with its states, into the working folder.

Each case has NAME.toml, NAME.npy, as QuTiP returns its measurements, and
NAME_states.npy. With the argument "compare", print how far the states in each
NAME_filtered.npz are from them.
"""

import sys

import numpy as np
import qutip as qt

DT, STEPS, SHOTS, SUBSTEPS = 0.002, 400, 2, 10

QUBIT = """
[model]
dt = 0.002
initial = "|e>"
H = "1.5*sx + 0.5*sz"
[channel.out]
kind = "%s"
L = "sm"
efficiency = 0.7
"""

ATOM_IN_CAVITY = """
[system.cavity]
kind = "mode"
levels = 4
[system.atom]
kind = "qubit"
[model]
dt = 0.002
initial = "|0,e>"
H = "2*(dag(cavity.a)*atom.sm + cavity.a*atom.sp) + 0.5*atom.sx"
collapse = ["sqrt(0.2)*atom.sm"]
[channel.out]
kind = "analog"
L = "cavity.a"
phase = "pi/2"
[channel.probe]
kind = "analog"
L = "0.5*atom.sz"
"""


def generate(
    name: str, experiment: str, h: qt.Qobj, initial: qt.Qobj, seen: list[qt.Qobj], unseen: list[qt.Qobj]
) -> None:
    heterodyne = name == "heterodyne"
    options = {"store_measurement": "start", "store_states": True, "keep_runs_results": True, "progress_bar": ""}
    options |= {"dt": DT / SUBSTEPS, "method": "platen"}
    result = qt.smesolve(
        h, initial, DT * np.arange(STEPS + 1), c_ops=unseen, sc_ops=seen, heterodyne=heterodyne,
        ntraj=SHOTS, seeds=1, options=options,
    )
    # A heterodyne current is scaled to show the whole quadrature, with twice the noise.
    currents = np.real(result.measurement).reshape(SHOTS, -1, STEPS) / (np.sqrt(2) if heterodyne else 1)
    np.save(name + ".npy", currents)
    np.save(name + "_states.npy", [[state.full() for state in run] for run in result.runs_states])
    with open(name + ".toml", "w") as file:
        file.write(experiment)


def main() -> None:
    if sys.argv[1:] == ["compare"]:
        for name in "analog", "heterodyne", "cavity":
            print(np.abs(np.load(name + "_filtered.npz")["rho"] - np.load(name + "_states.npy")).max())
        return
    sm, excited = qt.sigmam(), qt.fock_dm(2, 0)
    for kind in "analog", "heterodyne":
        h = 1.5 * qt.sigmax() + 0.5 * qt.sigmaz()
        generate(kind, QUBIT % kind, h, excited, [np.sqrt(0.7) * sm], [np.sqrt(0.3) * sm])
    a, sm, sz = qt.destroy(4) & qt.qeye(2), qt.qeye(4) & sm, qt.qeye(4) & qt.sigmaz()
    h = 2 * (a.dag() * sm + a * sm.dag()) + 0.5 * (sm + sm.dag())
    generate("cavity", ATOM_IN_CAVITY, h, qt.fock_dm(4, 0) & excited, [1j * a, 0.5 * sz], [np.sqrt(0.2) * sm])


if __name__ == "__main__":
    main()
