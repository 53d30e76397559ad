"""The analysis functions, against QuTiP 5 and closed forms.

The Go test TestInteropPythonPackage runs this with $QCONSOLE set.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
import unittest
import warnings
from pathlib import Path

import numpy as np
import qutip
from numpy.testing import assert_allclose

import qconsole

A, SM = (qutip.tensor(qutip.destroy(3), qutip.qeye(2)),
         qutip.tensor(qutip.qeye(3), qutip.sigmam()))
START = qutip.tensor(qutip.basis(3, 1), qutip.basis(2, 0))
QUBIT = {
    "params": {"w": 2},
    "model": {"dt": 0.02, "H": "(w/2 + u)*sy"},
    "channel": {"dy": {"kind": "analog", "L": "sz", "efficiency": 0.7}},
    "cost": {"running": "1 - sz + 0.1*u^2", "terminal": "1 - sz", "steps": 50},
}


def scratch(test):
    folder = tempfile.TemporaryDirectory()
    test.addCleanup(folder.cleanup)
    return Path(folder.name)


def shots(test, exp, paths, **options):
    path = scratch(test) / "shots.npz"
    qconsole.ensemble(exp, paths=paths, seed=1, records=path, **options)
    return dict(np.load(path))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


class Models(unittest.TestCase):
    def test_master_is_mesolve(self):
        H = [A.dag() * SM + A * SM.dag(), [1j * (SM - SM.dag()), "cos(w*t)"]]
        exp = qconsole.Experiment.from_qutip(
            H, START, 0.002, c_ops=[0.5 * SM], sc_ops=[A], args={"w": 3},
            e_ops={"n": A.dag() * A}, controls={"drive": A + A.dag()})
        ours = qconsole.master(exp, u=0.3, steps=500, state=True)
        theirs = qutip.mesolve(
            H + [0.3 * (A + A.dag())], START, ours["t"], [0.5 * SM, A],
            args={"w": 3}).states
        assert_allclose(ours["n"], qutip.expect(A.dag() * A, theirs), 0, 2e-5)
        self.assertEqual(ours.to_qobj(-1).dims, [[3, 2], [3, 2]])
        self.assertLess((ours.to_qobj()[-1] - theirs[-1]).norm(), 5e-5)
        again = qconsole.master(exp, u=np.full(500, 0.3))
        assert_allclose(again["n"], ours["n"])

    def test_complex_shots_are_filtered_to_qutips_states(self):
        H, times = A.dag() * SM + A * SM.dag(), np.arange(201) * 0.001
        theirs = qutip.smesolve(
            H, START, times, sc_ops=[A], heterodyne=True, e_ops=[A.dag() * A],
            ntraj=2, seeds=1, options={
                "dt": 0.001, "method": "milstein", "progress_bar": "",
                "store_measurement": "start", "keep_runs_results": True})
        current = np.real(theirs.measurement)[:, 0] * 0.001 / 2 ** 0.5
        exp = qconsole.Experiment.from_qutip(
            H.full(), START.full().ravel(), 0.001, sc_ops=[A.full()],
            heterodyne=True, e_ops={"n": (A.dag() * A).full()}, dims=[3, 2])
        ours = qconsole.filter(exp, current[:, 0] + 1j * current[:, 1])
        assert_allclose(ours["n"], theirs.runs_expect[0], 0, 0.005)
        self.assertEqual(len(ours.to_pandas()), 2 * 201)

    def test_a_saved_experiment_runs_and_its_recording_loads(self):
        folder = scratch(self)
        qconsole.Experiment(QUBIT, {"controller.name": "lyapunov"}).save(
            folder / "lab.toml")
        subprocess.run(
            [os.environ["QCONSOLE"], "run", folder / "lab.toml", "--headless",
             "--steps=40", "--record", folder / "run.qrec"],
            check=True, capture_output=True)
        run = qconsole.load(folder / "run.qrec")
        self.assertEqual(run.events[0].kind, "controller")
        assert_allclose(qconsole.filter(run.experiment, run)["z"], run["z"],
                        0, 1e-6)
        self.assertTrue(qconsole.verify(folder / "run.qrec").ok)
        self.assertIn("recording", qconsole.info(folder / "run.qrec"))

    def test_errors_and_warnings_are_the_commands_own(self):
        with self.assertRaisesRegex(qconsole.InputError, "not Hermitian"):
            qconsole.Experiment.from_qutip(A, START, 0.01)
        with self.assertRaisesRegex(ValueError, "did you mean"):
            qconsole.Experiment("photon_box")
        with self.assertRaisesRegex(qconsole.InputError, "--pahts"):
            qconsole.ensemble("demo", pahts=3)
        with self.assertRaisesRegex(qconsole.InputError, "as text"):
            qconsole.Experiment.from_qutip([[A, np.cos]], START, 0.01)
        with self.assertWarnsRegex(qconsole.Caution, "says nothing"):
            qconsole.Experiment("demo", {"model.L2": "sz"})

    def test_only_what_is_used_is_imported(self):
        script = (
            "import sys, qconsole\n"
            "qconsole.ensemble('demo', lambda now: 0, paths=2, steps=2)\n"
            "print({'grpc', 'qutip', 'matplotlib', 'pandas', 'gymnasium'}"
            " & set(sys.modules))")
        output = subprocess.check_output([sys.executable, "-c", script])
        self.assertEqual(output.strip(), b"set()")


class Analysis(unittest.TestCase):
    def test_fit_and_validate_find_the_truth(self):
        record = shots(self, QUBIT, 600)
        wrong = qconsole.Experiment(QUBIT, {"params.w": 1})
        fitted = qconsole.fit(wrong, record["dy"], ["params.w"])
        estimate = fitted.estimates["params.w"]
        self.assertLess(abs(estimate.value - 2), 4 * estimate.stderr)
        up = np.random.default_rng(1).uniform(-1, 1, 600) < record["z"][:, -1]
        for exp, agrees in (fitted.experiment, True), (
                wrong.set({"channel.dy.efficiency": 0.05}), False):
            result = qconsole.validate(
                exp, record["dy"], np.full(600, 2), 2 * up - 1)
            self.assertEqual(result.agrees, agrees)
        for each in fitted, result:
            self.assertIn("<td>", each._repr_html_())
            self.assertTrue(each.plot().has_data())

    def test_a_function_is_the_same_law_as_a_formula(self):
        calls = []

        def law(now):
            calls.append(now["x"].shape)
            assert_allclose(2 * now.states[:, 0, 1].real, now["x"], 0, 1e-12)
            return -3 * now["x"] + now.time

        ours = qconsole.ensemble(QUBIT, law, paths=700, seed=2)
        off, theirs = qconsole.ensemble(
            QUBIT, ["off", "formula"], paths=700, seed=2,
            set={"controller.u": "t - 3*x"})
        self.assertEqual(calls, [(700,)] * 50)
        for name in "z", "z_sd", "u":
            assert_allclose(ours[name], theirs[name], 0, 1e-9)
        assert_allclose(ours.cost.mean, theirs.cost.mean)
        self.assertGreater(off.cost.mean, ours.cost.mean)
        self.assertTrue(ours.plot().has_data())
        self.assertIn("cost: ", repr(ours))

    def test_a_bad_law_is_told(self):
        for law, message in ((lambda now: np.nan, "NaN"),
                             (lambda now: np.zeros(3), "shape"),
                             (lambda now: None, "returned None")):
            with self.assertRaisesRegex(qconsole.Error, message):
                qconsole.ensemble(QUBIT, law, paths=5)

    def test_tune_sweep_train_and_solve(self):
        exp = qconsole.Experiment(QUBIT, {
            "params.k": 0, "controller.name": "formula",
            "controller.u": "-k*x"})
        grid = qconsole.sweep(exp, {"params.k": np.array([0, 2.5])}, seed=1)
        tuned = qconsole.tune(exp, {"params.k": (0, 5)}, seed=1, trials=8)
        self.assertLess(grid["cost"][1], grid["cost"][0])
        self.assertLess(tuned.cost.mean, tuned.start.mean)
        trained = qconsole.train(
            exp, scratch(self) / "law.json", updates=3, paths=50, seed=1)
        again = qconsole.ensemble(trained.experiment, paths=8)
        self.assertEqual(again.controller, "trained")
        for each in grid, tuned, trained:
            self.assertTrue(each.plot().has_data())
        solved = qconsole.solve("dp-energy", [0, 0, 1], no_cache=True,
                                set={"cost.steps": 3})
        self.assertAlmostEqual(solved.points[0].value, 0)


def children(pid):
    found = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True)
    return [int(child) for child in found.stdout.split()]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split(") ")[1][0] != "Z"
    except OSError:
        return False


class Processes(unittest.TestCase):
    def test_an_interrupt_or_a_kill_leaves_no_process(self):
        script = "import qconsole; qconsole.ensemble('demo', paths=10**9)"
        for sign in signal.SIGINT, signal.SIGKILL:
            with subprocess.Popen([sys.executable, "-c", script],
                                  stderr=subprocess.DEVNULL) as caller:
                def family():
                    return [(child, plugin) for child in children(caller.pid)
                            for plugin in children(child)]

                wait_for(family)
                pids = family()[0]
                caller.send_signal(sign)
            wait_for(lambda: not any(map(alive, pids)))

    def test_a_cluster_that_loses_a_worker_gives_the_same_paths(self):
        from distributed import Client, LocalCluster

        mark = str(scratch(self) / "killed")

        def law(now):
            if now.step == 20 and os.getpid() != home:
                try:
                    os.mkdir(mark)
                except FileExistsError:
                    pass
                else:
                    os.kill(os.getpid(), signal.SIGKILL)
            return -3 * now["x"]

        home, over = os.getpid(), {"params.w": [1, 2]}
        with LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1",
                dashboard_address=None, worker_dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=50) as cluster, Client(cluster) as client:
            got, got_grid = (
                qconsole.ensemble(QUBIT, law, paths=333, seed=3,
                                  executor=client.get_executor()),
                qconsole.sweep(QUBIT, over, paths=100, seed=3, parts=3,
                               executor=client.get_executor()))
        want = qconsole.ensemble(QUBIT, law, paths=333, seed=3)
        self.assertTrue(os.path.isdir(mark))
        for name in want.columns:
            assert_allclose(got[name], want[name], 0, 1e-10)
        assert_allclose(list(got.cost.values()), list(want.cost.values()))
        self.assertEqual(got.distribution, want.distribution)
        want_grid = qconsole.sweep(QUBIT, over, paths=100, seed=3)
        assert_allclose(got_grid.to_pandas(), want_grid.to_pandas(), 0, 1e-10)


class Environments(unittest.TestCase):
    def test_gymnasiums_checker_passes(self):
        from gymnasium.utils.env_checker import check_env
        from gymnasium.vector import SyncVectorEnv

        for exp, observe in ("photon-box", "observables"), ("bell", "state"):
            with qconsole.Env(exp, observe) as env, warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*(normalized|no spec)")
                check_env(env, skip_render_check=True)
        # The checker has no vector form, so ours is held to Gymnasium's own.
        ours = qconsole.VectorEnv(QUBIT, 2, steps=3)
        theirs = SyncVectorEnv([lambda: qconsole.Env(QUBIT, steps=3)] * 2)
        self.addCleanup(ours.close)
        self.addCleanup(theirs.close)
        self.assertEqual(ours.action_space, theirs.action_space)
        assert_allclose(ours.reset(seed=1)[0], theirs.reset(seed=1)[0])
        for step in range(6):
            action = ours.action_space.sample()
            got, want = ours.step(action), theirs.step(action)
            self.assertIn(got[0], theirs.observation_space)
            self.assertEqual([a.tolist() for a in got[2:4]],
                             [a.tolist() for a in want[2:4]])
            self.assertEqual(got[4].keys(), want[4].keys())
            if step < 3:  # the first of both is one path of one seed
                assert_allclose(got[1][0], want[1][0])

    def test_the_return_is_minus_the_cost(self):
        env = qconsole.VectorEnv(QUBIT, 2000)
        self.addCleanup(env.close)
        seen, _ = env.reset(seed=4)
        total, over = 0, [False]
        while not over[0]:
            seen, reward, _, over, _ = env.step(-3 * seen[:, :1])
            total += reward
        cost = qconsole.ensemble(
            QUBIT, lambda now: -3 * now["x"], paths=2000, seed=5).cost
        self.assertLess(abs(total.mean() + cost.mean), 6 * cost.stderr)


if __name__ == "__main__":
    unittest.main()
