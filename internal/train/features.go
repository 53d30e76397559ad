package train

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// functional is a weighted sum of some of the numbers of a [quantum.Density].
type functional struct {
	Index  []int     `json:"index"`
	Weight []float64 `json:"weight"`
}

// place returns where a Density keeps the real part of an entry on or above the diagonal.
func place(levels, row, col int) int {
	if row == col {
		return row
	}
	return levels + row*(2*levels-row-1) + 2*(col-row-1)
}

// expectation returns ρ ↦ Tr(ρ M), for a Hermitian M.
func expectation(m matrix.Matrix) (f functional) {
	add := func(index int, weight float64) {
		if weight != 0 {
			f.Index, f.Weight = append(f.Index, index), append(f.Weight, weight)
		}
	}
	for _, e := range m.Entries {
		if e.Row == e.Col {
			add(e.Row, real(e.Value))
		} else if e.Row < e.Col {
			add(place(m.Rows, e.Row, e.Col), 2*real(e.Value))
			add(place(m.Rows, e.Row, e.Col)+1, 2*imag(e.Value))
		}
	}
	return f
}

func (f functional) of(rho quantum.Density) (sum float64) {
	for k, i := range f.Index {
		sum += f.Weight[k] * rho[i]
	}
	return sum
}

// addTo adds to e the matrix M for which Tr(ρ M) is scale·f(ρ).
func (f functional) addTo(e quantum.Density, levels int, scale float64) {
	for k, i := range f.Index {
		if i < levels {
			e[i] += scale * f.Weight[k]
		} else {
			e[i] += scale * f.Weight[k] / 2
		}
	}
}

// term is a Hermitian matrix with a real coefficient, which may vary.
type term struct {
	coef   *tape.Node
	matrix matrix.Matrix
}

// hermitianTerms writes the Hermitian part of an operator as a sum of terms.
func hermitianTerms(o quantum.Operator) (terms []term) {
	add := func(coef *tape.Node, m matrix.Matrix) {
		if m = m.Add(m.Dagger()).Scale(0.5); !coef.IsZero() && len(m.Entries) > 0 {
			terms = append(terms, term{coef, m})
		}
	}
	for _, t := range operator.Operator(o).Terms() {
		add(t.Coef, t.Matrix)
	}
	return terms
}

func traceless(m matrix.Matrix) matrix.Matrix {
	return m.Add(matrix.Identity(m.Rows).Scale(-m.Trace() / complex(float64(m.Rows), 0)))
}

// spread returns the standard deviation of a Hermitian matrix's eigenvalues.
func spread(m matrix.Matrix) float64 {
	if m.Rows == 0 {
		return 0
	}
	return traceless(m).Frobenius() / math.Sqrt(float64(m.Rows))
}

const (
	// maxWholeLevels is the largest system of whose state the law sees every entry.
	maxWholeLevels = 6
	// Past these, further entries and expectations are left out.
	maxEntries      = 2048
	maxExpectations = 32
)

// chooseFeatures returns what a law sees of the state, each of order one.
//
// For a large system those are the populations, the coherences that some operator
// of the experiment touches, and a few expectations that would take long to learn
// from them: of each term of the cost, of what the controls couple to, and of the
// rate at which a control changes either.
func chooseFeatures(e *experiment.Experiment) (features []functional) {
	levels := e.System.Initial.Levels()
	touched := make([]bool, levels*levels)
	var expectations []matrix.Matrix
	population, coherence := 2.0, 4.0
	if levels > maxWholeLevels {
		expectations = keyObservables(e)
		population, coherence = 4, 12 // each entry of a larger state is smaller
	}
	for _, m := range slices.Concat(expectations, matricesOf(operatorsOf(e)...)) {
		for _, at := range m.Entries {
			touched[place(levels, min(at.Row, at.Col), max(at.Row, at.Col))] = true
		}
	}
	entry := func(index int, weight float64) functional { return functional{[]int{index}, []float64{weight}} }
	for i := range levels {
		features = append(features, entry(i, population))
	}
	for i := levels; i < len(touched) && len(features) < maxEntries; i += 2 {
		if touched[i] || levels <= maxWholeLevels {
			features = append(features, entry(i, coherence), entry(i+1, coherence))
		}
	}
	for _, m := range expectations {
		features = append(features, expectation(m.Scale(2)))
	}
	return features
}

// keyObservables returns traceless matrices of unit spread, no two of them parallel.
func keyObservables(e *experiment.Experiment) (found []matrix.Matrix) {
	add := func(m matrix.Matrix) {
		size := spread(m)
		if size <= 1e-9*m.Bound() || len(found) == maxExpectations {
			return
		}
		m = traceless(m).Scale(complex(1/size, 0))
		parallel := func(other matrix.Matrix) bool {
			return min(spread(m.Add(other)), spread(m.Add(other.Scale(-1)))) < 1e-6
		}
		if !slices.ContainsFunc(found, parallel) {
			found = append(found, m)
		}
	}
	for _, t := range slices.Concat(hermitianTerms(e.Objective.Running), hermitianTerms(e.Objective.Terminal)) {
		add(t.matrix)
	}
	var drives []matrix.Matrix
	for _, t := range slices.Concat(hermitianTerms(e.System.H), hermitianTerms(e.System.Kick)) {
		if tape.Inputs(t.coef) > operator.FirstControl {
			drives = append(drives, t.matrix)
			add(t.matrix)
		}
	}
	for _, m := range slices.Clone(found) {
		for _, g := range drives {
			add(g.Mul(m).Add(m.Mul(g).Scale(-1)).Scale(1i))
		}
	}
	return found
}

// operatorsOf returns those of the system, and then those of the cost.
func operatorsOf(e *experiment.Experiment) []quantum.Operator {
	all := append([]quantum.Operator{e.System.H, e.System.Kick}, e.System.Collapse...)
	for _, c := range e.System.Channels {
		all = append(append(all, c.L, c.Scattering), c.Kraus...)
	}
	if e.Objective != nil {
		all = append(all, e.Objective.Running, e.Objective.Terminal)
	}
	return all
}

func matricesOf(operators ...quantum.Operator) (matrices []matrix.Matrix) {
	for _, o := range operators {
		for _, t := range operator.Operator(o).Terms() {
			matrices = append(matrices, t.Matrix)
		}
	}
	return matrices
}
