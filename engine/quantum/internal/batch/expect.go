package batch

import (
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/simd"
)

// Expectations works out Tr(ρA) for some Hermitian operators.
type Expectations struct {
	coefficients
	program *simd.Program
	results []float64
	// For kets, program gives each Aψ, and dot their products with ψ.
	images []float64
	dot    *simd.Program
}

// Expectations compiles them.
func (w *Workspace) Expectations(operators ...operator.Operator) *Expectations {
	x := &Expectations{coefficients: coefficients{w: w}, results: simd.Alloc(len(operators) * w.Lanes)}
	var images, totals []simd.Sum
	for k, a := range operators {
		total := simd.Sum{Dst: k}
		if w.Ket {
			for slot, sum := range x.ketSums(a, 0) {
				if len(sum.Terms) > 0 {
					total.Terms = append(total.Terms, simd.Term{Coef: slot, Src: len(images)})
					images = append(images, simd.Sum{Dst: len(images), Terms: sum.Terms})
				}
			}
		} else {
			for _, e := range a.Entries() {
				x.add(&total, e.Value.Re.Add(e.Value.Im), e.Row*w.stride+e.Col)
			}
		}
		totals = append(totals, total)
	}
	if w.Ket {
		x.images, x.dot = simd.Alloc(len(images)*w.Lanes), simd.Compile(simd.Layout{Lanes: w.Lanes}, totals)
		totals = images
	}
	x.program = x.compile(totals, 1, 0)
	return x
}

// Of returns a slot for each operator, valid until the next call.
func (x *Expectations) Of(state []float64) []float64 {
	x.refresh()
	if x.dot == nil {
		x.run(x.program, x.results, state)
	} else {
		x.run(x.program, x.images, state)
		x.dot.Run(x.results, x.images, state)
	}
	return x.results
}
