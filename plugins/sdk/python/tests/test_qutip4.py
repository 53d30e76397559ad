"""Models from QuTiP 4, which Debian has."""

import unittest

import qutip
from numpy.testing import assert_allclose

import qconsole


class QuTiP4(unittest.TestCase):
    def test_master_is_mesolve(self):
        self.assertTrue(qutip.__version__.startswith("4."))
        a = qutip.tensor(qutip.destroy(4), qutip.qeye(2))
        H = a.dag() * a + qutip.tensor(qutip.momentum(4), qutip.sigmay())
        state = qutip.tensor(qutip.thermal_dm(4, 0.3), qutip.fock_dm(2, 1))
        exp = qconsole.Experiment.from_qutip(H, state, 0.05, [a])
        ours = qconsole.master(exp, steps=20, state=True)
        theirs = qutip.mesolve(H, state, ours["t"], [a]).states[-1]
        self.assertEqual(ours.to_qobj(-1).dims, theirs.dims)
        assert_allclose(ours["rho"][-1], theirs.full(), 0, 1e-5)


if __name__ == "__main__":
    unittest.main()
