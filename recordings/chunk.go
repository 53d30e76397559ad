package recordings

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Chunk k holds the steps from k·chunkSteps + 1 on.
const chunkSteps = 4096

var little = binary.LittleEndian

func chunkOf(step int64) int64 { return (step - 1) / chunkSteps }

// boundary is the filter where two chunks meet. Its State is zero unless there are
// two levels, and only in format 1 is it enough to go on from.
type boundary struct {
	State  quantum.State
	LogLik float64
}

func boundaryAfter(f *engine.Frame) boundary { return boundary{f.Qubit, f.LogLik} }

// witnessOf is the one number by which format 1 verifies a step's result. Its
// weights keep any likely error in one component from cancelling that in another.
func witnessOf(f *engine.Frame, logLikBefore float64) float64 {
	return f.Qubit.Bloch().Dot(quantum.Bloch{X: 0.31, Y: 0.53, Z: 0.79}) + (f.LogLik - logLikBefore)
}

// tally counts the unusual steps since the start of the run.
type tally struct{ Clicks, Missing, Rejected, MultiCount, Late int64 }

func (t *tally) add(inputs []experiment.Input, f *engine.Frame) {
	missing := false
	for i, sample := range f.Samples {
		if math.IsNaN(sample) {
			missing = true
		} else if sample > 0.5 && inputs[i].Kind == quantum.Counting {
			t.Clicks++
		}
	}
	if missing {
		t.Missing++
	}
	if f.Flags&engine.Rejected != 0 {
		t.Rejected++
	}
	if f.Flags&engine.MultiCount != 0 {
		t.MultiCount++
	}
	if f.Flags&engine.Late != 0 {
		t.Late++
	}
}

// chunkHead is laid out in the file as it is here.
type chunkHead struct {
	First, Steps int64
	Start, End   boundary // before the first step, and after the last
	Before       tally
}

func (h *chunkHead) last() int64 { return h.First + h.Steps - 1 }

// layout is what decides the columns of a chunk.
type layout struct {
	version    int
	experiment *experiment.Experiment
}

// chunk is consecutive steps, a column for each quantity. One that its format
// does not store reads as NaN.
type chunk struct {
	layout
	chunkHead
	u, asked, shadow, samples, predicted, observed, truth [][]float64
	cost, witness                                         []float64
	flags                                                 [chunkSteps]engine.Flags
}

func newChunk(l layout) *chunk {
	columns := func(n int) [][]float64 {
		// The padding keeps one step's values out of each other's way in the cache.
		const stride = chunkSteps + 8
		all, values := make([][]float64, n), make([]float64, n*stride)
		fill(values, math.NaN())
		for i := range all {
			all[i] = values[i*stride:][:chunkSteps]
		}
		return all
	}
	outputs, inputs, observables := len(l.experiment.Outputs), len(l.experiment.Inputs), len(l.experiment.Observables)
	return &chunk{
		layout: l, u: columns(outputs), asked: columns(outputs), shadow: columns(outputs),
		samples: columns(inputs), predicted: columns(inputs), observed: columns(observables), truth: columns(observables),
		cost: columns(1)[0], witness: columns(1)[0],
	}
}

func fill(values []float64, v float64) {
	for i := range values {
		values[i] = v
	}
}

func (c *chunk) add(f *engine.Frame) {
	i := c.Steps
	for k := range c.u {
		c.u[k][i], c.asked[k][i], c.shadow[k][i] = f.U[k], f.Asked[k], f.Shadow[k]
	}
	for k := range c.samples {
		c.samples[k][i], c.predicted[k][i] = f.Samples[k], f.Predicted[k]
	}
	for k := range c.observed {
		c.observed[k][i], c.truth[k][i] = f.Observed[k], f.Truth[k]
	}
	c.cost[i], c.witness[i], c.flags[i] = f.Cost, witnessOf(f, c.End.LogLik), f.Flags
	c.Steps, c.End = i+1, boundaryAfter(f)
}

// load sets a frame to what is stored of step n.
func (c *chunk) load(n int64, f *engine.Frame) {
	i, nan := n-c.First, math.NaN()
	for k := range c.u {
		f.U[k], f.Asked[k], f.Shadow[k] = c.u[k][i], c.asked[k][i], c.shadow[k][i]
	}
	for k := range c.samples {
		f.Samples[k], f.Predicted[k], f.Variance[k] = c.samples[k][i], c.predicted[k][i], nan
	}
	for k := range c.observed {
		f.Observed[k], f.Truth[k] = c.observed[k][i], c.truth[k][i]
	}
	f.N, f.Flags, f.Cost, f.Purity, f.LogLik = n, c.flags[i], c.cost[i], nan, nan
	f.Qubit, f.Filter, f.State = quantum.State{}, nil, nil
}

// columns lists the columns of numbers in the file's order.
func (c *chunk) columns() (all []column) {
	n := int(c.Steps)
	add := func(p precision, columns ...[]float64) {
		for _, values := range columns {
			all = append(all, column{values: values[:n], precision: p})
		}
	}
	add(exact, c.u...)
	add(exact, c.samples...)
	if c.version == 1 {
		add(single, c.asked[0], c.truth[2], c.witness)
		return all
	}
	add(single, c.observed...)
	for k, truth := range c.truth {
		all = append(all, column{truth[:n], single, c.observed[k][:n]})
	}
	// What was asked for is close to the control of a later step, if that is in the chunk.
	late := min(c.experiment.Control.Delay, n)
	for k, asked := range c.asked {
		all = append(all, column{asked[:n-late], single, c.u[k][late:n]}, column{asked[n-late : n], single, nil})
	}
	add(single, c.shadow...)
	add(rough, c.predicted...)
	if len(c.observed) > 1 {
		add(single, c.cost)
	} else {
		add(coarse, c.cost) // since the room for it is what single precision saves on the observables
	}
	return all
}

// encode returns the chunk's row, in the memory of buffer.
func (c *chunk) encode(buffer []byte) []byte {
	buffer, _ = binary.Append(buffer[:0], little, &c.chunkHead) // fails only for types of no fixed size
	for _, column := range c.columns() {
		if c.version == 1 {
			buffer = column.appendFloats(buffer)
		} else {
			buffer = column.appendPacked(buffer)
		}
	}
	flags := c.flags[:c.Steps]
	// In format 2, the last byte holds for the rest of the steps.
	for c.version > 1 && len(flags) > 1 && flags[len(flags)-1] == flags[len(flags)-2] {
		flags = flags[:len(flags)-1]
	}
	for _, f := range flags {
		buffer = append(buffer, byte(f))
	}
	return buffer
}

var errLayout = errors.New("the data is not laid out as the format says")

func (c *chunk) decode(id int64, data []byte) error {
	read, err := binary.Decode(data, little, &c.chunkHead)
	switch {
	case err != nil, c.First != id*chunkSteps+1, c.Steps < 1, c.Steps > chunkSteps:
		return errLayout
	case !c.isValid(c.Start) || !c.isValid(c.End):
		return errNoState
	}
	data = data[read:]
	for _, column := range c.columns() {
		if c.version == 1 {
			data, err = column.readFloats(data, column.precision.floatBytes())
		} else {
			data, err = column.readPacked(data)
		}
		if err != nil {
			return err
		}
	}
	if len(data) == 0 || len(data) > int(c.Steps) || c.version == 1 && len(data) < int(c.Steps) {
		return errLayout
	}
	for i := range int(c.Steps) {
		c.flags[i] = engine.Flags(data[min(i, len(data)-1)])
	}
	return nil
}

var errNoState = errors.New("a stored state is not a density matrix")

func (c *chunk) isValid(b boundary) bool {
	isState := math.Abs(b.State.Trace()-1) < 1e-6 && b.State.Bloch().Length() < 1+1e-6
	return isFinite(b.LogLik) && (isState || c.version > 1)
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
