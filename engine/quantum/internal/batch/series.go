package batch

import (
	"errors"
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/tape"
)

// ErrTooLarge means that an exponent is not finite, or beyond [MaxExponent].
var ErrTooLarge = errors.New("an operator is not finite, or far too large for the step: look for a division by zero, or shorten dt")

const (
	// MaxExponent bounds the norm of a series' exponent, and so the work of a step.
	MaxExponent = 1e5
	// pieceNorm is how much of it one series takes, at a loss of three digits.
	pieceNorm = 4
	// piecesInRange is how many pieces can neither overflow nor lose the floor.
	piecesInRange = 8
)

// Generator is the map ρ ↦ Gρ + ρG† + Σ LρL†, over the jumps L.
type Generator struct {
	G     operator.Operator
	Jumps []operator.Operator
}

// Pairs returns its terms.
func (g Generator) Pairs(levels int) []Pair {
	pairs := []Pair{{g.G, operator.Identity(levels)}, {operator.Identity(levels), g.G}}
	for _, l := range g.Jumps {
		pairs = append(pairs, Pair{l, l})
	}
	return pairs
}

// Bound returns the formula of an upper bound on its norm.
func (g Generator) Bound() *tape.Node {
	bound := g.G.Bound().Scale(2)
	for _, l := range g.Jumps {
		bound = bound.Add(l.Bound().Mul(l.Bound()))
	}
	return bound
}

// SeriesPlan returns the pieces that a series of the given norm is cut into, and
// the terms in each.
func SeriesPlan(norm float64) (pieces, terms int) {
	pieces = max(int(math.Ceil(norm/pieceNorm)), 1)
	_, terms = matrix.TaylorPlan(norm/float64(pieces), math.Inf(1))
	return pieces, terms
}

// series sums the exponential of a generator on the state itself. It is exact at
// any size, and costs one application of the generator a term.
type series struct {
	w         *Workspace
	generator Stage
	bound     *tape.Machine
	norms     []float64
}

// Series returns the stage that is the exponential of g. Kets allow no jumps.
func (w *Workspace) Series(g Generator) Stage {
	bound := g.Bound()
	s := &series{w: w, bound: tape.Compile(w.Lanes, bound)}
	s.norms = s.bound.Values(bound)
	if w.Ket {
		s.generator = w.onKet(g.G)
	} else {
		s.generator = w.sandwich(g.Pairs(w.Levels))
	}
	return s
}

func (s *series) apply(dst, src []float64) error {
	s.bound.Run(s.w.Inputs)
	norm := slices.Max(s.norms)
	if !(norm <= MaxExponent) {
		return ErrTooLarge
	}
	pieces, terms := SeriesPlan(norm)
	start, sum := s.w.buffer(seriesStart), s.w.buffer(seriesSum)
	copy(sum, src)
	for piece := 1; piece <= pieces; piece++ {
		copy(start, sum)
		for k := terms; k > 0; k-- { // Horner's rule
			_ = s.generator.apply(dst, sum) // only a series fails
			simd.AddScaled(sum, start, 1/float64(k*pieces), dst)
		}
		if piece%piecesInRange == 0 {
			s.w.rescale(sum)
		}
	}
	copy(dst, sum)
	return nil
}
