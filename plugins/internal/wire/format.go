package wire

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/internal/lane"
)

// Format says how many numbers of each kind a step has for each path, and how they
// lie in the lane. Both sides work it out from the shape and the plugin's wants.
type Format struct {
	Layout                               uint32
	State, Expectations, Inputs, Outputs int
}

// NewFormat returns the format for a plugin with the given wants, which may be nil.
func NewFormat(shape quantum.Shape, wants *Wants) Format {
	f := Format{Layout: lane.ByQuantity, Expectations: len(wants.GetExpectations()), Inputs: shape.Inputs, Outputs: shape.Outputs}
	if wants == nil || wants.State {
		f.State = shape.Levels * shape.Levels
	}
	if wants == nil && shape.IsQubit() {
		f.Layout = lane.ByPath
	}
	return f
}

// Size returns that of a lane for so many paths.
func (f Format) Size(paths int) lane.Size {
	return lane.Size{Paths: paths, In: f.State + f.Expectations + f.Inputs + f.Outputs, Out: f.Outputs}
}

// Split returns the parts of a request that is laid out [lane.ByQuantity].
func (f Format) Split(numbers []float64, paths int) (states, expectations, samples, u []float64) {
	take := func(each int) (part []float64) {
		n := each * paths
		part, numbers = numbers[:n:n], numbers[n:]
		return part
	}
	return take(f.State), take(f.Expectations), take(f.Inputs), take(f.Outputs)
}

// Encode fills r from what a lane would hold. It may keep parts of numbers.
func (r *StepRequest) Encode(head lane.Request, f Format, numbers []float64, dt float64) {
	r.Step, r.Time, r.Fresh = head.Step, float64(head.Step-1)*dt, head.Fresh
	if f.Layout == lane.ByQuantity {
		r.ModelTime = head.ModelTime(dt)
		r.State, r.Expectations, r.Dy, r.U = f.Split(numbers, head.Paths)
		return
	}
	r.State, r.Dy, r.U = r.State[:0], r.Dy[:0], r.U[:0]
	for _, path := range lane.Paths(numbers, head.Paths) {
		s := path.State
		r.State, r.Dy, r.U = append(r.State, s.EE, s.GG, s.Re, s.Im), append(r.Dy, path.DY), append(r.U, path.U)
	}
}

// Decode is the reverse of Encode. It appends the numbers to dst.
func (r *StepRequest) Decode(f Format, dst []float64, dt float64) (lane.Request, []float64, error) {
	n := len(r.U) / f.Outputs
	head := lane.Request{Step: r.Step, Fresh: r.Fresh, Paths: n, Lag: r.Step - int64(math.Round(r.ModelTime/dt+0.5))}
	if len(r.State) != n*f.State || len(r.Expectations) != n*f.Expectations || len(r.Dy) != n*f.Inputs || len(r.U) != n*f.Outputs {
		return head, dst, fmt.Errorf("a request has %d state numbers, %d expectations, %d observations and %d controls",
			len(r.State), len(r.Expectations), len(r.Dy), len(r.U))
	}
	if f.Layout == lane.ByQuantity {
		return head, append(append(append(append(dst, r.State...), r.Expectations...), r.Dy...), r.U...), nil
	}
	for i := range n {
		dst = append(append(dst, r.State[4*i:4*i+4]...), r.Dy[i], r.U[i])
	}
	return head, dst, nil
}
