package offline

import (
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
)

// paths is a filter of some paths, which fills in their rows.
type paths struct {
	*layout
	filter  *quantum.Propagator
	means   []float64 // for each observable and path
	shares  []float64 // for each mode's top level and path
	fullest []float64 // the highest share so far, for each mode
	before  float64   // the log likelihood of earlier shots, if the filter keeps it

	// qubits has the two-level model's own linear filter, for each path. Any other
	// system's state is scaled to trace 1, and all of its size is in log_scale.
	qubits []*quantum.Linear
}

func newPaths(l *layout, n int) (*paths, error) {
	filter, err := quantum.NewPropagator(l.e.System, n)
	if err != nil {
		return nil, err
	}
	modes := l.e.TopLevels().Len()
	p := &paths{layout: l, filter: filter}
	p.means, p.shares, p.fullest = make([]float64, n*len(l.e.Observables)), make([]float64, n*modes), make([]float64, modes)
	for l.Linear && l.e.Model != nil && len(p.qubits) < n {
		p.qubits = append(p.qubits, quantum.NewLinear(l.e.Model, quantum.State{}))
	}
	return p, nil
}

// begin starts a shot on every path.
func (p *paths) begin() {
	if p.e.System.Grid == nil {
		p.filter.Restart()
	} else { // what is known of a tracked parameter carries over
		p.filter.Reset()
		p.before = p.filter.LogLik(0)
	}
	for _, linear := range p.qubits {
		linear.Restore(p.e.Initial.State(), 0)
	}
}

// prepare goes back to the initial state within a shot.
func (p *paths) prepare() {
	p.filter.Reset()
	for _, linear := range p.qubits {
		linear.Restore(p.e.Initial.State(), linear.LogLik())
	}
}

// condition takes in one step of every path.
func (p *paths) condition(u, samples []float64) error {
	if err := p.filter.Condition(u, samples); err != nil {
		return err
	}
	for path, linear := range p.qubits {
		if err := linear.Update(u[min(path, len(u)-1)], p.filter.Used()[path]); err != nil {
			return err
		}
	}
	if len(p.shares) > 0 {
		p.filter.Expect(p.e.TopLevels(), nil, p.shares)
	}
	for mode, most := range p.fullest {
		p.fullest[mode] = max(most, slices.Max(p.shares[mode*p.filter.Len():][:p.filter.Len()]))
	}
	return nil
}

// observe works out the observables of every path, for fill. Those of a two-level
// model are its Bloch vector, which is quicker to read off.
func (p *paths) observe() {
	if p.e.Model == nil {
		p.filter.Expect(p.e.Observed(), nil, p.means)
		return
	}
	for n, path := p.filter.Len(), 0; path < n; path++ {
		b := p.filter.Qubit(path).Bloch()
		p.means[path], p.means[n+path], p.means[2*n+path] = b.X, b.Y, b.Z
	}
}

// fill completes a row from the state of a path. Its log likelihood is that of the shot alone.
func (p *paths) fill(row []float64, path int) {
	observed := p.observed.of(row)
	for k := range observed {
		observed[k] = p.means[k*p.filter.Len()+path]
	}
	copy(p.smoothed.of(row), observed) // which is right for a last row
	if !p.purity.isEmpty() {
		row[p.purity.start] = p.filter.Purity(path)
	}
	if p.State {
		p.filter.States(path, p.density(row))
	}
	if p.logLik.isEmpty() {
		return
	}
	logLik := p.filter.LogLik(path) - p.before
	row[p.logLik.start] = logLik
	if p.Linear {
		state, logScale := p.filter.Qubit(path), logLik
		if p.qubits != nil {
			state, logScale = p.qubits[path].State()
		}
		columns := p.linear.of(row)
		copy(columns, []float64{state.EE, state.GG, state.Re, state.Im})
		columns[len(columns)-1] = logScale
	}
}
