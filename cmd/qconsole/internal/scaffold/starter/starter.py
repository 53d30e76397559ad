#!/usr/bin/env python3
"""A controller plugin. Picking it again in the console loads your changes."""

import math

import qconsole

GAIN = qconsole.Float(
    "gain", 2, "the control per unit of error", low=0, high=100)
SMOOTHING = qconsole.Float(
    "smoothing", 0, "the share of the last control that is kept",
    low=0, high=1)


def prepare_qubit(setup: qconsole.Setup) -> qconsole.Factory:
    """Run once for a qubit in the paper's form, or raise qconsole.Unsuited.

    This law turns the atom towards its excited state.
    """
    gain, smoothing = setup[GAIN], setup[SMOOTHING]
    setup.target = qconsole.Bloch(0, 0, 1)

    # This runs once per run, so whatever the law remembers is declared in it.
    def new_law() -> qconsole.Law:
        u = 0.0

        # This runs at every step. now.dy is the observation, if now.sampled.
        def law(now: qconsole.Input) -> float:
            nonlocal u
            error = math.atan2(now.state.x, now.state.z)
            u = smoothing * u + (1 - smoothing) * gain * error
            return setup.clamp(u)

        return law

    return new_law


def prepare_system(setup: qconsole.VectorSetup) -> qconsole.VectorFactory:
    """Run once for any other experiment. Its operators are in setup.model.

    This law drives the system until the measurement finds the last observable
    at its highest. With a cost.target, that observable is the fidelity.
    """
    import numpy as np

    gain, smoothing, model = setup[GAIN], setup[SMOOTHING], setup.model
    watched, operator = list(model.observables.items())[-1]
    highest = np.linalg.eigvalsh(operator)[-1]
    setup.wants_state = False  # or else now.state is the density matrix

    def new_law() -> qconsole.PathLaw:
        drive = 0.0

        # This runs at every step. now.samples has the raw record, by name.
        def law(now: qconsole.Path) -> list[float]:
            nonlocal drive
            error = highest - now.means[watched]
            drive = smoothing * drive + (1 - smoothing) * gain * error
            return [control.clamp(drive) for control in model.controls]

        return law

    return qconsole.each_path(new_law)


if __name__ == "__main__":
    qconsole.serve(
        "starter", "Drives a qubit, or any other system, towards a goal",
        params=[GAIN, SMOOTHING],
        # Keep either of these, or both.
        prepare=prepare_qubit, prepare_vector=prepare_system)
