"""Checks the photon box's model against matrices built here."""

import math

import numpy as np
from numpy.testing import assert_allclose

import qconsole

WAVES = qconsole.Expressions("waves", ["0", "1"], "")


def prepare(setup):
    model, n = setup.model, np.arange(10)
    a = np.diag(np.sqrt(n[1:]), 1)
    ket = np.sqrt([3.0**k / math.factorial(k) for k in n])
    assert (model.dims, model.delay, model.inputs) == ([10], 4, ["atoms"])
    assert model.controls == [qconsole.Control("u", -0.1, 0.1, 0)]
    assert_allclose(model.initial, np.outer(ket, ket) / (ket @ ket))
    assert_allclose(setup.state, model.initial)
    assert_allclose(model.kick.at([0.5]), 0.5j * (a.T - a))
    assert not model.hamiltonian.exact
    assert_allclose(model.hamiltonian.slopes, np.zeros((1, 10, 10)))
    assert_allclose(model.collapse[0].at([0]), np.sqrt(1.05 / 65) * a)
    assert_allclose(model.observables["photons"], np.diag(n))
    assert_allclose(model.target, np.diag(n == 3))
    (atoms,) = model.channels
    assert_allclose(
        sum(m.constant.conj().T @ m.constant for m in atoms.kraus), np.eye(10))
    assert_allclose(atoms.confusion[0, :2], [1, 0.65])
    setup.note = str(setup[WAVES])
    return lambda paths: lambda batch: np.zeros(paths)


qconsole.serve(
    "model", "", params=[WAVES], prepare_vector=prepare,
    shapes=[qconsole.Shape(levels=10)])
