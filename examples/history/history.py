#!/usr/bin/env python3
"""Feedback on the raw record alone: this law never looks at the filter.

When σz is measured, the mean photocurrent has the sign of z. So drive the atom
while the recent record is negative, and otherwise let the measurement hold it
in the excited state.
"""

from collections import deque

import qconsole

GAIN = qconsole.Float("gain", 3, "the control while it is on", low=0)
WINDOW = qconsole.Float(
    "window", 1, "how much of the record counts, in model time", low=0)


class History:
    """The law for one run, with that run's latest observations."""

    def __init__(self, samples: int, on: float, off: float) -> None:
        self.record: deque[float] = deque(maxlen=samples)
        self.on, self.off = on, off

    def __call__(self, now: qconsole.Input) -> float:
        if now.sampled:
            self.record.append(now.dy)
        return self.on if sum(self.record) < 0 else self.off


def prepare(setup: qconsole.Setup) -> qconsole.Factory:
    if setup.detector == "counting":
        raise qconsole.Unsuited(
            'clicks have no sign: set detector.kind = "homodyne" or "analog"')
    samples = max(round(setup[WINDOW] / setup.dt), 1)
    on, off = setup.clamp(setup[GAIN]), setup.clamp(0)
    setup.target = qconsole.Bloch(0, 0, 1)
    setup.note = f"remembers {samples} samples"
    return lambda: History(samples, on, off)


if __name__ == "__main__":
    qconsole.serve(
        "history", "Drives the atom while its recent record is negative",
        prepare, [GAIN, WINDOW])
