package quantum

import (
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/internal/operator"
)

// Limits on a [System].
const (
	MaxLevels   = 256
	MaxChannels = 16
	MaxControls = 16
)

// Integrator names the way in which a [System]'s step is approximated. Recordings
// store it, and it changes whenever results do by more than rounding.
const Integrator = "split-1"

// The kinds of detector that only a [Channel] can be.
const (
	Heterodyne Kind = "heterodyne" // two analog columns: both quadratures of the field
	Outcomes   Kind = "outcomes"   // a general measurement; the sample numbers its outcome, from 0
)

// System is any finite system that is measured and controlled. It must not
// change once it is in use. One step is, in order:
//
//  1. the kick, ρ ← e^{−iG} ρ e^{iG};
//  2. half a step of the Lindblad equation with H, the collapse operators, and
//     √(1−η) L for each channel;
//  3. all analog and heterodyne columns, as ρ ← KρK† with
//     K = exp Σ [S dy − (S† + S) S dt/2] and S = √η e^{iφ} L;
//  4. the other channels, in order;
//  5. the other half step.
//
// Operators are taken at the middle of the step, counted from the last reset.
type System struct {
	Dt       float64
	Initial  Density // normalised; its size is the system's
	H, Kick  Operator
	Collapse []Operator
	Channels []Channel
	// Controls holds each one's limits, and Steps the usual length of a run. Steps
	// within them are prepared for; any others are as right, but slower.
	Controls []Range
	Steps    int
	// Exact forbids the approximations that a continuous or counting channel
	// otherwise allows, whose error is far below that of sampling it.
	Exact bool
	// Grid, if set, makes some parameters unknown. The rest then only gives the shape.
	Grid *Grid
	// Qubit, if set, is the very same system as a [Model], whose steps are faster.
	Qubit *Model
}

// Range is the values from Min to Max.
type Range struct{ Min, Max float64 }

// Channel is one measurement.
type Channel struct {
	Detector
	L Operator // the coupling, for all kinds but Outcomes
	// Bandwidth, unless it is 0, is the corner frequency of a one-pole amplifier on
	// each column of a continuous channel. The samples are then
	// r_l = a·r_{l−1} + (1−a)·dy_l, with a = exp(−2π·Bandwidth·dt).
	Bandwidth float64

	// For Outcomes: Σ M†M is the identity, and Confusion[r][k] is the probability of
	// reporting r when Kraus[k] acted. A nil Confusion reports k.
	Kraus     []Operator
	Confusion [][]float64

	// Slice asks for the discrete form of a [Model], with L as L2, Scattering as L1
	// and the system's H as L3. The collapse operators then act after it, for a whole
	// step. It is for Homodyne and Counting, as a system's only channel.
	Slice      bool
	Scattering Operator
}

// Columns returns how many samples the channel gives in a step.
func (c *Channel) Columns() int {
	if c.Kind == Heterodyne {
		return 2
	}
	return 1
}

func (c *Channel) isContinuous() bool { return c.Kind == Analog || c.Kind == Heterodyne }

// signals returns S for each column of a continuous channel.
func (c *Channel) signals() []operator.Operator {
	s := c.L.inner().Scale(cmplx.Rect(math.Sqrt(c.Efficiency), c.Phase))
	if c.Kind == Heterodyne {
		return []operator.Operator{s.Scale(1 / math.Sqrt2), s.Scale(-1i / math.Sqrt2)}
	}
	return []operator.Operator{s}
}

// Shape is the size of a system, and of all that flows through its loop.
type Shape struct {
	Levels  int `json:"levels"`
	Inputs  int `json:"inputs"`  // samples in a step
	Outputs int `json:"outputs"` // controls
}

// IsQubit reports whether there are two levels, one input and one output.
func (s Shape) IsQubit() bool { return s == Shape{2, 1, 1} }

// Shape returns the system's.
func (s *System) Shape() Shape {
	shape := Shape{Levels: s.Initial.Levels(), Outputs: len(s.Controls)}
	for i := range s.Channels {
		shape.Inputs += s.Channels[i].Columns()
	}
	return shape
}

// operators returns all that the system has.
func (s *System) operators() []Operator {
	all := append([]Operator{s.H, s.Kick}, s.Collapse...)
	for _, c := range s.Channels {
		all = append(append(all, c.L, c.Scattering), c.Kraus...)
	}
	return all
}

// needsExactness reports whether nothing about the system is already approximate.
func (s *System) needsExactness() bool {
	sampled, diagonal := false, true
	for _, c := range s.Channels {
		sampled = sampled || c.Kind != Outcomes && !c.Slice
	}
	for _, o := range s.operators() {
		diagonal = diagonal && o.inner().IsDiagonal()
	}
	return s.Exact || !sampled || diagonal
}

// staysPure reports whether every path of the plant is a ket.
func (s *System) staysPure() bool {
	pure := s.Initial.Dot(s.Initial) > 1-1e-13
	for _, l := range s.Collapse {
		pure = pure && l.IsZero()
	}
	for _, c := range s.Channels {
		pure = pure && (c.Kind == Outcomes || c.Efficiency == 1 && c.DarkRate == 0)
		for _, row := range c.Confusion {
			causes := 0
			for _, p := range row {
				if p != 0 {
					causes++
				}
			}
			pure = pure && causes <= 1
		}
	}
	return pure
}
