"""Write qconsole controllers in Python.

A controller is a program that calls `serve`. It declares its parameters,
prepares once for the experiment, and then turns each step's `Input` into a
control:

    GAIN = qconsole.Float("gain", 1.0, "the size of the control", low=0)

    def prepare(setup: qconsole.Setup) -> qconsole.Factory:
        gain = setup[GAIN]
        return qconsole.stateless(lambda now: gain * now.state.x)

    qconsole.serve("mine", "Turns against x", prepare, [GAIN])
"""

from ._law import Factory, Input, Law, Setup, State, Unsuited, stateless
from ._params import (
    Bloch, Bool, Choice, Expression, File, Float, Int, Param, Text, Vector,
)
from ._serve import serve

__all__ = [
    "Bloch", "Bool", "Choice", "Expression", "Factory", "File", "Float",
    "Input", "Int", "Law", "Param", "Setup", "State", "Text", "Unsuited",
    "Vector", "serve", "stateless",
]
