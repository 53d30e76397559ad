// Package batch applies linear maps to the states of several paths at once, one
// path to each lane of package simd. It knows no model: only operators whose
// inputs may differ from lane to lane.
//
// A density matrix ρ is held as the one real matrix Z = Re ρ + Im ρ. Its
// symmetric part is Re ρ and the rest is Im ρ, so nothing is stored twice, a real
// operator acts as Z ↦ A Z Aᵀ, and Tr(ρσ) is the dot product of two such matrices.
// A ket is held as its real parts and then its imaginary parts.
package batch

import (
	"math"
	"math/bits"

	"github.com/qconsole/qconsole/internal/simd"
)

// Workspace is what the stages of one goroutine share.
type Workspace struct {
	Levels, Lanes int
	Ket           bool
	// Inputs has a slot for each input of the operators.
	Inputs []float64
	// LogScale gains the log of any factor that a stage takes out of a lane.
	LogScale []float64

	stride int // slots from one row of Z to the next
	size   int // slots in a state
	// A buffer has room for a state and then its transpose.
	buffers    [bufferCount][]float64
	run, trial Run
	rescaled   bool // LogScale may not be zero
	tile       []float64
	transposer *simd.Program
	norm       *simd.Program // of a ket
	scaler     *simd.Program
	factors    []float64
}

// The uses of a workspace's buffers.
const (
	ping = iota
	pong
	spare
	borrowed
	seriesStart
	seriesSum
	trialPing
	trialPong
	bufferCount
)

// maxWideLevels is the largest system that has too few columns to fill the
// registers, and whose states fit the cache at the wide number of lanes.
const maxWideLevels = 5

// NewWorkspace returns a workspace that suits so many paths.
func NewWorkspace(levels, paths, inputs int, ket bool) *Workspace {
	w := &Workspace{Levels: levels, Lanes: simd.Narrow, Ket: ket, stride: levels}
	if paths > simd.Wide/2 && (levels <= maxWideLevels || ket && levels <= 2*maxWideLevels) {
		w.Lanes = simd.Wide
	}
	if paths > simd.Wide && levels == 2 {
		w.Lanes = 2 * simd.Wide // a qubit's stages are so short that calling them counts
	}
	if levels%16 == 0 {
		w.stride += 2 // or the rows would all compete for the same sets of the cache
	}
	w.size = (levels-1)*w.stride + levels
	if ket {
		w.size = 2 * levels
	}
	w.Inputs, w.LogScale, w.factors = simd.Alloc(inputs*w.Lanes), simd.Alloc(w.Lanes), simd.Alloc(w.Lanes)
	return w
}

// Input returns the slot of one input.
func (w *Workspace) Input(index int) []float64 { return w.Inputs[index*w.Lanes:][:w.Lanes] }

// NewState returns room for the states of one group of paths.
func (w *Workspace) NewState() []float64 { return simd.Alloc(w.size * w.Lanes) }

// buffer returns a state that has spare capacity for its transpose.
func (w *Workspace) buffer(use int) []float64 {
	if w.buffers[use] == nil {
		w.buffers[use] = simd.Alloc(2 * w.size * w.Lanes)[:w.size*w.Lanes]
	}
	return w.buffers[use]
}

// Stage is a linear map of states.
type Stage interface {
	// apply takes two different buffers, and leaves the state in src as it was.
	apply(dst, src []float64) error
}

// Run is a group of states on their way through some stages.
type Run struct {
	State       []float64
	next, other []float64
}

// Start returns a run from a state, which the stages leave as it is. It ends any
// run before it.
func (w *Workspace) Start(state []float64) *Run {
	if w.rescaled {
		clear(w.LogScale)
		w.rescaled = false
	}
	w.run = Run{state, w.buffer(ping), w.buffer(pong)}
	return &w.run
}

// Trial returns a run from where another is, which goes on unharmed.
func (w *Workspace) Trial(of *Run) *Run {
	w.trial = Run{of.State, w.buffer(trialPing), w.buffer(trialPong)}
	return &w.trial
}

// advance makes the state what has been stored in next.
func (r *Run) advance() { r.State, r.next, r.other = r.next, r.other, r.next }

// Apply takes the states through some stages. It skips those that are nil.
func (r *Run) Apply(stages ...Stage) error {
	for _, stage := range stages {
		if stage == nil {
			continue
		}
		if err := stage.apply(r.next, r.State); err != nil {
			return err
		}
		r.advance()
	}
	return nil
}

// Mask has a bit for each of some lanes.
type Mask uint64

// First returns the mask of the first n lanes.
func First(n int) Mask { return 1<<n - 1 }

// All yields the lanes in order.
func (m Mask) All(yield func(lane int) bool) {
	for ; m != 0 && yield(bits.TrailingZeros64(uint64(m))); m &= m - 1 {
	}
}

// CopyLanes copies some lanes of a state, or of any other slots.
func (w *Workspace) CopyLanes(dst, src []float64, lanes Mask) {
	for lane := range lanes.All {
		for i := lane; i < len(src); i += w.Lanes {
			dst[i] = src[i]
		}
	}
}

// rescale divides each lane by its largest entry, and notes that in LogScale.
// Unlike Normalise, it suits any Hermitian matrix.
func (w *Workspace) rescale(state []float64) {
	w.rescaled = true
	for lane := range w.Lanes {
		largest := 0.0
		for i := lane; i < len(state); i += w.Lanes {
			largest = max(largest, math.Abs(state[i]))
		}
		if !(largest > 0) {
			continue
		}
		for i, slot := lane, 0; i < len(state); i, slot = i+w.Lanes, slot+1 {
			v := state[i] / largest
			switch {
			case math.Abs(v) >= simd.Floor:
			case v > 0 && !w.Ket && slot%(w.stride+1) == 0:
				v = simd.Floor
			default:
				v = 0
			}
			state[i] = v
		}
		if w.Ket {
			largest *= largest
		}
		w.LogScale[lane] += math.Log(largest)
	}
}

// Rescale is for a run on matrices that need not be positive. It keeps them
// within range, as Normalise does for states.
func (w *Workspace) Rescale(r *Run) {
	copy(r.next, r.State)
	r.advance()
	w.rescale(r.State)
}
