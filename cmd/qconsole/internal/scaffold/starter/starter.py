#!/usr/bin/env python3
"""A controller plugin. Picking it again in the console loads your changes."""

import math

import qconsole

GAIN = qconsole.Float(
    "gain", 2, "the control per radian of error", low=0, high=100)
SMOOTHING = qconsole.Float(
    "smoothing", 0, "the share of the last control that is kept",
    low=0, high=1)


def prepare(setup: qconsole.Setup) -> qconsole.Factory:
    """Run once per experiment. Raise qconsole.Unsuited to refuse it."""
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


if __name__ == "__main__":
    qconsole.serve(
        "starter", "Turns the atom towards its excited state",
        prepare, [GAIN, SMOOTHING])
