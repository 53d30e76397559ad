"""The rogue of rogue_test.go, with the faults that are Python's own."""

import os
import sys
import time

import qconsole

U = qconsole.Float("u", 1, "", low=-100, high=100)
AT = qconsole.Int("at", 20, "", low=1)
FAULT = qconsole.Choice("fault", ["no", "raises", "exits", "forgets"], "")
PREPARING = qconsole.Text("preparing", "", "")
OTHERS = [
    qconsole.Bool("flag", True, "a switch"),
    qconsole.Vector("target", qconsole.Bloch(0, 0.6, 0.8), ""),
    qconsole.Expression("shape", "sin(t)", ""),
    qconsole.File("table", ""),
    qconsole.Float("optional", None, ""),
]


def prepare(setup):
    setup.note, setup.target = str(os.getpid()), setup[OTHERS[1]]
    while setup[PREPARING] == "waits":
        setup.progress(0.5, setup.note)
        time.sleep(0.001)
    if setup[PREPARING] == "refuses":
        raise qconsole.Unsuited("the model does not suit")
    if setup[PREPARING] == "crashes":
        raise KeyError("ideas")
    if setup[PREPARING] == "forgets":
        return None
    if setup[PREPARING] == "tells":
        setup.note = repr([setup.get(param) for param in OTHERS] + [
            setup.dt, setup.detector, setup.control_safe, setup.state.z])
        return Echo

    def law(now):
        if now.step < setup[AT] or setup[FAULT] == "no":
            return setup[U] + now.step * 2 ** -30
        print("last words")
        os.write(1, b"from a C library\n")
        if setup[FAULT] == "raises":
            return 1 / 0
        if setup[FAULT] == "exits":
            sys.exit("enough")

    return qconsole.stateless(law)


class Echo:
    """Answers with one part of its input after another."""

    def __init__(self):
        self.calls = 0

    def __call__(self, now):
        self.calls += 1
        state = now.state
        parts = [state.x, state.y, state.z, now.dy, now.u, now.time]
        return parts[self.calls - 1]


qconsole.serve("rogue", "", prepare, [U, AT, FAULT, PREPARING] + OTHERS)
