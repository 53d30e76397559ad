package host

import (
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/plugins/internal/lane"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// maxExpectations is far above what a law needs: past it, the state is cheaper.
const maxExpectations = 1024

// packer writes what a plugin asked for into a request. Each channel has a copy.
type packer struct {
	experiment *experiment.Experiment
	shape      quantum.Shape
	format     wire.Format
	wanted     *quantum.Observables
	// derived are the observables with no operator of their own, as a tracked
	// parameter's mean: from their place in the request to that in the experiment.
	derived [][2]int

	scratch []float64
	qubits  *quantum.Propagator // holds the states of packPaths
}

func newPacker(e *experiment.Experiment, wants *wire.Wants) (*packer, error) {
	p := &packer{experiment: e, shape: e.System.Shape()}
	p.format = wire.NewFormat(p.shape, wants)
	if p.format.Expectations > maxExpectations {
		return nil, fmt.Errorf("it asks for %d expectations, and the limit is %d: ask for the state instead", p.format.Expectations, maxExpectations)
	}
	operators, names := make([]quantum.Operator, p.format.Expectations), e.ObservableNames()
	for i, x := range wants.GetExpectations() {
		if x.GetMatrix() != nil {
			m, err := x.GetMatrix().Decode(p.shape.Levels)
			if err != nil {
				return nil, fmt.Errorf("it asks for the expectation of a bad matrix: %w", err)
			}
			operators[i] = quantum.Operator(operator.Const(m))
			continue
		}
		name := oneLine(x.GetObservable())
		k := slices.Index(names, name)
		if k < 0 {
			return nil, fmt.Errorf("it asks for the observable %q, which the experiment lacks: %s", name, text.Suggest(name, names))
		}
		if operators[i] = e.Observables[k].Operator; operators[i].IsZero() {
			p.derived = append(p.derived, [2]int{i, k})
		}
	}
	p.wanted = quantum.NewObservables(operators...)
	return p, nil
}

func (p *packer) room(n int) []float64 {
	p.scratch = slices.Grow(p.scratch[:0], n)[:n]
	return p.scratch
}

// pack writes straight into numbers, which may be shared memory.
func (p *packer) pack(numbers []float64, in *engine.VectorInput) error {
	n := in.State.Len()
	if len(in.State.System().Initial) != p.shape.Levels*p.shape.Levels || len(in.Samples) != n*p.shape.Inputs ||
		len(in.U) != n*p.shape.Outputs && len(in.U) != p.shape.Outputs {
		return engine.ErrShape
	}
	if p.format.Layout == lane.ByPath {
		states, paths := p.room(4*n), lane.Paths(numbers, n)
		in.State.States(0, states)
		for i := range paths {
			paths[i] = Path{State: quantum.Density(states[4*i : 4*i+4]).Qubit(), DY: in.Samples[i], U: in.U[min(i, len(in.U)-1)]}
		}
		return nil
	}
	states, expectations, samples, u := p.format.Split(numbers, n)
	p.packStates(states, expectations, in.State)
	copy(samples, in.Samples)
	if copy(u, in.U) < len(u) { // all paths share them
		for i := range u {
			u[i] = in.U[i/n]
		}
	}
	return nil
}

func (p *packer) packStates(states, expectations []float64, from *quantum.Paths) {
	if len(states) > 0 {
		from.States(0, states)
	}
	if len(expectations) > len(p.derived)*from.Len() {
		from.Expect(p.wanted, nil, expectations)
	}
	if len(p.derived) > 0 {
		n, observed := from.Len(), p.experiment.Observed()
		all := p.room(n * observed.Len())
		from.Expect(observed, nil, all)
		for _, places := range p.derived {
			copy(expectations[places[0]*n:][:n], all[places[1]*n:])
		}
	}
}

// packPaths is pack for qubits that are given by value.
func (p *packer) packPaths(numbers []float64, paths []Path) (err error) {
	switch {
	case !p.shape.IsQubit():
		return engine.ErrShape
	case p.format.Layout == lane.ByPath || len(paths) == 0:
		copy(lane.Paths(numbers, len(paths)), paths)
		return nil
	case p.qubits == nil || p.qubits.Len() != len(paths):
		if p.qubits, err = quantum.NewPropagator(p.experiment.System, len(paths)); err != nil {
			return err
		}
	}
	states, expectations, samples, u := p.format.Split(numbers, len(paths))
	given := p.room(4 * len(paths))[:0]
	for i, path := range paths {
		given = append(given, path.State.EE, path.State.GG, path.State.Re, path.State.Im)
		samples[i], u[i] = path.DY, path.U
	}
	p.qubits.SetStates(0, given)
	p.packStates(states, expectations, &p.qubits.Paths)
	return nil
}
