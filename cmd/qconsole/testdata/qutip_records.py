"""Write records that QuTiP generates, and its states, to this folder.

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
    name: str,
    experiment: str,
    h: qt.Qobj,
    initial: qt.Qobj,
    seen: list[qt.Qobj],
    unseen: qt.Qobj,
) -> None:
    heterodyne = name == "heterodyne"
    options = {
        "dt": DT / SUBSTEPS,
        "method": "platen",
        "store_measurement": "start",
        "store_states": True,
        "keep_runs_results": True,
        "progress_bar": "",
    }
    result = qt.smesolve(
        h, initial, DT * np.arange(STEPS + 1), c_ops=[unseen], sc_ops=seen,
        heterodyne=heterodyne, ntraj=SHOTS, seeds=1, options=options,
    )
    currents = np.real(result.measurement).reshape(SHOTS, -1, STEPS)
    if heterodyne:  # QuTiP scales it up to show the whole quadrature
        currents = currents / np.sqrt(2)
    np.save(name + ".npy", currents)
    states = [[state.full() for state in run] for run in result.runs_states]
    np.save(name + "_states.npy", states)
    with open(name + ".toml", "w") as file:
        file.write(experiment)


def main() -> None:
    if sys.argv[1:] == ["compare"]:
        for name in "analog", "heterodyne", "cavity":
            ours = np.load(name + "_filtered.npz")["rho"]
            print(np.abs(ours - np.load(name + "_states.npy")).max())
        return
    sm, excited = qt.sigmam(), qt.fock_dm(2, 0)
    h = 1.5 * qt.sigmax() + 0.5 * qt.sigmaz()
    for kind in "analog", "heterodyne":
        seen, unseen = np.sqrt(0.7) * sm, np.sqrt(0.3) * sm
        generate(kind, QUBIT % kind, h, excited, [seen], unseen)
    a = qt.destroy(4) & qt.qeye(2)
    sm, sz = qt.qeye(4) & sm, qt.qeye(4) & qt.sigmaz()
    h = 2 * (a.dag() * sm + a * sm.dag()) + 0.5 * (sm + sm.dag())
    initial, unseen = qt.fock_dm(4, 0) & excited, np.sqrt(0.2) * sm
    generate("cavity", ATOM_IN_CAVITY, h, initial, [1j * a, 0.5 * sz], unseen)


if __name__ == "__main__":
    main()
