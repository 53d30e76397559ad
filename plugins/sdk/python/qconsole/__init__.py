"""Use qconsole from Python: analyse and simulate, or write a controller.

Each analysis command is a function of the same name, with arrays in and out:

    exp = qconsole.Experiment.from_qutip(H, state, dt, sc_ops=[L])
    qconsole.filter(exp, dy).plot()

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

import importlib
from typing import TYPE_CHECKING, Any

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

if TYPE_CHECKING:
    from ._design import ensemble, solve, sweep, train, tune  # noqa: F401
    from ._env import Env, VectorEnv  # noqa: F401
    from ._experiment import Experiment  # noqa: F401
    from ._process import Caution, Error, InputError  # noqa: F401
    from ._records import (  # noqa: F401
        export, filter, fit, info, load, master, validate, verify,
    )
    from ._result import Result  # noqa: F401

# These are imported when they are first used, so that a plugin starts without
# NumPy, and analysis needs no Gymnasium. A star import leaves them out, since
# it would need both, and would hide Python's own filter.
_LATER = {
    "_design": ["ensemble", "solve", "sweep", "train", "tune"],
    "_env": ["Env", "VectorEnv"],
    "_experiment": ["Experiment"],
    "_process": ["Caution", "Error", "InputError"],
    "_records": ["export", "filter", "fit", "info", "load", "master",
                 "validate", "verify"],
    "_result": ["Result"],
}

__all__ = [
    "Bloch", "Bool", "Choice", "Expression", "Factory", "File", "Float",
    "Input", "Int", "Law", "Param", "Setup", "State", "Text", "Unsuited",
    "Vector", "serve", "stateless",
    "Affine", "Batch", "Channel", "Control", "Expressions", "Model",
    "Operator", "Path", "PathLaw", "Shape", "VectorFactory", "VectorLaw",
    "VectorSetup", "each_path", "every_path",
]


def __getattr__(name: str) -> Any:
    for module, names in _LATER.items():
        if name in names:
            found = importlib.import_module("." + module, __name__)
            return getattr(found, name)
    raise AttributeError(f"qconsole has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__ + [name for names in _LATER.values() for name in names]
