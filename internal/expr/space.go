package expr

import (
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/matrix"
)

// Space is the subsystems of a model, in tensor order.
type Space []Subsystem

// Subsystem is one factor of a space. Its bases and matrices are QuTiP's.
type Subsystem struct {
	Name   string
	Kind   string
	Levels int
}

// The kinds of subsystem.
const (
	Qubit  = "qubit"  // e, g
	Spin   = "spin"   // m = j … −j
	Mode   = "mode"   // 0, 1, …
	Levels = "levels" // 0, 1, …
)

var loneQubit = Space{{Kind: Qubit, Levels: 2}}

// OrQubit returns s, or a lone qubit if it is empty.
func (s Space) OrQubit() Space {
	if len(s) == 0 {
		return loneQubit
	}
	return s
}

// Levels returns the size of the whole space.
func (s Space) Levels() int {
	n := 1
	for _, part := range s.OrQubit() {
		n *= part.Levels
	}
	return n
}

// Embed returns an operator on subsystem k as one on the whole space.
func (s Space) Embed(k int, m matrix.Matrix) matrix.Matrix {
	whole := matrix.Identity(1)
	for i, part := range s {
		if i == k {
			whole = whole.Kron(m)
		} else {
			whole = whole.Kron(matrix.Identity(part.Levels))
		}
	}
	return whole
}

var operatorNames = map[string][]string{
	Qubit: {"sx", "sy", "sz", "sp", "sm"}, Spin: {"jx", "jy", "jz", "jp", "jm"}, Mode: {"a", "n", "x", "p"}, Levels: {"n"},
}

func (s Subsystem) has(name string) bool { return slices.Contains(operatorNames[s.Kind], name) }

// Operator returns one of the operators that the subsystem has.
func (s Subsystem) Operator(name string) matrix.Matrix {
	// up has ⟨i|up|i+1⟩. It is σ₊, J₊ or a.
	j, entries := s.spin(), make([]matrix.Entry, s.Levels-1)
	for i := range entries {
		squared := float64(i + 1)
		if s.Kind != Mode {
			squared *= 2*j - float64(i)
		}
		entries[i] = matrix.Entry{Row: i, Col: i + 1, Value: complex(math.Sqrt(squared), 0)}
	}
	up := matrix.New(s.Levels, s.Levels, entries...)
	even, odd := up.Add(up.Dagger()), up.Dagger().Add(up.Scale(-1)).Scale(1i)
	switch name {
	case "sp", "jp", "a":
		return up
	case "sm", "jm":
		return up.Dagger()
	case "sx":
		return even
	case "sy":
		return odd
	case "jx":
		return even.Scale(0.5)
	case "jy":
		return odd.Scale(0.5)
	case "x":
		return even.Scale(1 / math.Sqrt2)
	case "p":
		return odd.Scale(1 / math.Sqrt2)
	}
	return matrix.Diagonal(s.Levels, func(i int) complex128 {
		return complex(map[string]float64{"n": float64(i), "jz": j - float64(i), "sz": 1 - 2*float64(i)}[name], 0)
	})
}

func (s Subsystem) spin() float64 { return float64(s.Levels-1) / 2 }

// level returns the place in the basis of a spin's m, or of a numbered level.
func (s Subsystem) level(label float64) (int, error) {
	place := label
	if s.Kind == Spin {
		place = s.spin() - label
	}
	switch whole := math.Round(place); {
	case math.Abs(place-whole) < 1e-9 && whole >= 0 && whole < float64(s.Levels):
		return int(whole), nil
	case s.Kind == Spin:
		return 0, fmt.Errorf("%g is not a level of %s: its labels are m, from %g to %g in steps of 1", label, s.Name, -s.spin(), s.spin())
	}
	return 0, fmt.Errorf("%g is not a level of %s: its labels are the whole numbers from 0 to %d", label, s.Name, s.Levels-1)
}

// ExampleKet returns the lowest state, as it is written.
func (s Space) ExampleKet() string {
	ket := ""
	for _, part := range s {
		ket += "," + map[string]string{Qubit: "g", Spin: fmt.Sprint(-part.spin()), Mode: "0", Levels: "0"}[part.Kind]
	}
	return "|" + ket[1:] + ">"
}
