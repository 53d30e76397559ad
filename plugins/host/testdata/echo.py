"""The echo of vector_test.go: its answer holds all that it was told."""

import qconsole

OWN = qconsole.Operator("own", "")
WATCH = qconsole.Text("watch", None, "")
LAZY = qconsole.Bool("lazy", False, "")


def prepare(setup):
    setup.expect("own", setup[OWN])
    model = setup.model

    def new_law():
        calls = 0

        def law(now):
            nonlocal calls
            calls += 1
            assert (now.state == now.state.conj().T).all()
            told = [
                calls, now.time, now.model_time,
                now.means["own"], now.means[setup[WATCH]],
                now.state[0, 1].imag, now.samples[model.inputs[-1]]]
            u = [
                sum(i * v for i, v in enumerate(told + [now.u[c.name]], 1))
                for c in model.controls]
            return u[0] if setup[LAZY] or len(u) == 1 else u

        return law

    return qconsole.each_path(new_law)


qconsole.serve("echo", "", params=[OWN, WATCH, LAZY], prepare_vector=prepare)
