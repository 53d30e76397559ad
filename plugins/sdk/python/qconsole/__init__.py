"""Write qconsole controllers in Python.

A controller is a program that calls `serve`. It declares its parameters,
prepares once for the experiment, and then turns each step's `Input` into a
control:

    GAIN = qconsole.Float("gain", 1.0, "the size of the control", low=0)

    def prepare(setup: qconsole.Setup) -> qconsole.Factory:
        gain = setup[GAIN]
        return qconsole.stateless(lambda now: gain * now.state.x)

    qconsole.serve("mine", "Turns against x", prepare, [GAIN])

That is for a qubit. A law for any system reads the state, the observables and
the samples from a `Path`, and returns a number for each control:

    def prepare(setup: qconsole.VectorSetup) -> qconsole.VectorFactory:
        return qconsole.every_path(lambda now: [1 - now.means["fidelity"]])

    qconsole.serve("mine", "Drives until on target", prepare_vector=prepare)
"""

from ._law import Factory, Input, Law, Setup, State, Unsuited, stateless
from ._model import Affine, Channel, Control, Model
from ._params import (
    Bloch, Bool, Choice, Expression, Expressions, File, Float, Int, Operator,
    Param, Text, Vector,
)
from ._serve import serve
from ._vector import (
    Batch, Path, PathLaw, Shape, VectorFactory, VectorLaw, VectorSetup,
    each_path, every_path,
)

__all__ = [
    "Bloch", "Bool", "Choice", "Expression", "Factory", "File", "Float",
    "Input", "Int", "Law", "Param", "Setup", "State", "Text", "Unsuited",
    "Vector", "serve", "stateless",
    "Affine", "Batch", "Channel", "Control", "Expressions", "Model",
    "Operator", "Path", "PathLaw", "Shape", "VectorFactory", "VectorLaw",
    "VectorSetup", "each_path", "every_path",
]
