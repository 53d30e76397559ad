package quantum

import (
	"math"
	"unsafe"

	"github.com/qconsole/qconsole/internal/simd"
)

// expansion gives a model's steps without a matrix exponential, at any control that
// only moves L3 along one direction: L3(u) = L3(0) + f·direction. The maps are then
// entire functions of f, and
//
//	map(f) = map(0) + f·P(f)
//
// holds to full precision with a polynomial P that is fitted at Chebyshev nodes.
// Entries that are always zero stay so, and a small f keeps its relative precision.
type expansion struct {
	model     Model
	origin    Generators // at u = 0
	direction Op
	dual      Op // the real part of its dot product with an operator is that one's f
	size      float64
	base      Step
	tiers     [len(tiers)]*polynomials // each made when it is first needed
}

// tiers holds how far ‖f·direction‖·dt may reach, and the nodes that this takes.
var tiers = [...]struct {
	reach float64
	nodes int
}{{0.06, 8}, {0.3, 12}}

const maxNodes = 12

// polynomials has a coefficient of each power for each of a step's varying numbers.
type polynomials struct {
	scale        float64 // takes f into [−1, 1]
	powers       [maxNodes + 1]float64
	coefficients [2][]float64
	programs     [2]*simd.Program
}

// varying returns the numbers of a step that depend on L3, in two stretches.
func (s *Step) varying() [2][]float64 {
	if s.isAnalog {
		return [2][]float64{unsafe.Slice(&s.Master[0][0], 16), unsafe.Slice(&s.analog.half[0][0], 16)}
	}
	return [2][]float64{unsafe.Slice(&s.chance[0], 4+3*16)} // with Master and Outcome
}

// newExpansion returns nil if the model has no use for one.
func newExpansion(m *Model) *expansion {
	e := &expansion{model: *m}
	origin, err := m.generators(0)
	moved, movedErr := m.generators(1)
	if err != nil || movedErr != nil || m.fill(&e.base, 0) != nil {
		return nil
	}
	d := moved.L3.Add(origin.L3.times(-1))
	squares := abs2(d.A) + abs2(d.B) + abs2(d.C) + abs2(d.D)
	if !(squares > 1e-200) {
		return nil
	}
	e.origin, e.direction, e.dual, e.size = origin, d, d.times(1/squares), d.Norm()*m.Dt
	e.model.Generators = func(f float64) Generators { return Generators{origin.L1, origin.L2, origin.L3.Add(d.times(f))} }
	return e
}

// fill sets the step of some generators, and reports whether it could. A step that
// it has filled before has all the rest in place already.
func (e *expansion) fill(s *Step, g *Generators) bool {
	if g.L1 != e.origin.L1 || g.L2 != e.origin.L2 {
		return false
	}
	o, d, w := &e.origin.L3, &e.direction, &e.dual
	a, b, c, z := g.L3.A-o.A, g.L3.B-o.B, g.L3.C-o.C, g.L3.D-o.D
	f := (real(a)*real(w.A) + real(z)*real(w.D)) + 2*(real(b)*real(w.B)+imag(b)*imag(w.B))
	astray := (abs2(a-times(f, d.A)) + abs2(b-times(f, d.B))) + (abs2(c-times(f, d.C)) + abs2(z-times(f, d.D)))
	reach, tier := math.Abs(f)*e.size, 0
	if reach > tiers[0].reach {
		tier = 1
	}
	if rounding := 1e-15*reach + 1e-17; !(reach <= tiers[tier].reach && astray*e.model.Dt*e.model.Dt <= rounding*rounding) {
		return false
	}
	if e.tiers[tier] == nil {
		e.tiers[tier] = e.fit(tiers[tier].reach/e.size, tiers[tier].nodes)
	}
	if !s.expanded {
		*s = e.base
		s.expanded = true
	}
	p := e.tiers[tier]
	x := f * p.scale
	x2 := x * x
	x3, x4 := x2*x, x2*x2
	for k, scale := 1, 1.0; k < tiers[tier].nodes; k, scale = k+4, scale*x4 {
		four := (*[4]float64)(p.powers[k:])
		four[0], four[1], four[2], four[3] = scale*x, scale*x2, scale*x3, scale*x4
	}
	for i, numbers := range s.varying() {
		if numbers != nil {
			p.programs[i].Run(numbers, p.coefficients[i], p.powers[:])
		}
	}
	return true
}

// fit interpolates for |f| up to limit.
func (e *expansion) fit(limit float64, nodes int) *polynomials {
	p := &polynomials{scale: 1 / limit, powers: [maxNodes + 1]float64{1}}
	xs, steps := make([]float64, nodes), make([]Step, nodes)
	for k := range xs {
		xs[k] = math.Cos(math.Pi * (float64(k) + 0.5) / float64(nodes))
		_ = e.model.fill(&steps[k], xs[k]*limit) // as sound as the step at 0, which is near
	}
	for part, base := range e.base.varying() {
		n, values := len(base), make([]float64, nodes)
		p.coefficients[part] = simd.Alloc(n * (nodes + 1))
		for i, atZero := range base {
			for k := range values {
				values[k] = (steps[k].varying()[part][i] - atZero) / xs[k]
			}
			interpolate(xs, values)
			for power, coefficient := range append([]float64{atZero}, values...) {
				p.coefficients[part][power*n+i] = coefficient
			}
		}
		var terms []simd.Term
		for power := nodes; power >= 0; power-- {
			terms = append(terms, simd.Term{Coef: power, Src: power * n / simd.Narrow})
		}
		layout := simd.Layout{Lanes: simd.Narrow, Scalar: true, Columns: n / simd.Narrow, Stride: 1}
		p.programs[part] = simd.Compile(layout, []simd.Sum{{Terms: terms}})
	}
	return p
}

// interpolate replaces the values at xs by the coefficients of their polynomial,
// lowest first. It is the algorithm of Björck and Pereyra.
func interpolate(xs, values []float64) {
	n := len(xs)
	for k := 1; k < n; k++ {
		for i := n - 1; i >= k; i-- {
			values[i] = (values[i] - values[i-1]) / (xs[i] - xs[i-k])
		}
	}
	for k := n - 2; k >= 0; k-- {
		for i := k; i < n-1; i++ {
			values[i] -= xs[k] * values[i+1]
		}
	}
}
