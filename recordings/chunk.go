package recordings

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Chunk k holds the steps from k·chunkSteps + 1 on.
const (
	chunkSteps = 4096
	stepBytes  = 8 + 8 + 4 + 4 + 4 + 1
)

var (
	little    = binary.LittleEndian
	headBytes = binary.Size(chunkHead{})
)

func chunkOf(step int64) int64 { return (step - 1) / chunkSteps }

// checkpoint is all that the filter needs to go on from a step.
type checkpoint struct {
	State  quantum.State
	LogLik float64
}

func checkpointOf(step *engine.Step) checkpoint { return checkpoint{step.State, step.LogLik} }

func (c checkpoint) valid() bool {
	return math.Abs(c.State.Trace()-1) < 1e-6 && c.State.Bloch().Length() < 1+1e-6 && math.Abs(c.LogLik) <= math.MaxFloat64
}

// witnessOf is the one number by which a step's result is verified.
// Its weights keep any
// likely error in one component from cancelling that in another.
func witnessOf(step *engine.Step, logLikBefore float64) float64 {
	return step.State.Bloch().Dot(quantum.Bloch{X: 0.31, Y: 0.53, Z: 0.79}) + (step.LogLik - logLikBefore)
}

// tally counts the unusual steps since the start of the run.
type tally struct{ Clicks, Missing, Rejected, MultiCount, Late int64 }

func (t *tally) add(kind quantum.Kind, dy float64, flags engine.Flags) {
	if math.IsNaN(dy) {
		t.Missing++
	} else if kind == quantum.Counting && dy > 0.5 {
		t.Clicks++
	}
	if flags&engine.Rejected != 0 {
		t.Rejected++
	}
	if flags&engine.MultiCount != 0 {
		t.MultiCount++
	}
	if flags&engine.Late != 0 {
		t.Late++
	}
}

// chunkHead is laid out in the file as it is here.
type chunkHead struct {
	First, Steps int64
	Start, End   checkpoint // before the first step, and after the last
	Before       tally
}

func (h *chunkHead) last() int64 { return h.First + h.Steps - 1 }

// chunk is consecutive steps, a column for each quantity.
type chunk struct {
	chunkHead
	u, dy                  [chunkSteps]float64
	asked, plantZ, witness [chunkSteps]float32
	flags                  [chunkSteps]uint8
}

// columns lists the columns in the file's order.
func (c *chunk) columns() []any {
	n := c.Steps
	return []any{c.u[:n], c.dy[:n], c.asked[:n], c.plantZ[:n], c.witness[:n], c.flags[:n]}
}

func (c *chunk) add(step *engine.Step) {
	i := c.Steps
	c.u[i], c.dy[i], c.flags[i] = step.U, step.DY, uint8(step.Flags)
	c.asked[i], c.plantZ[i], c.witness[i] = float32(step.Asked), float32(step.PlantZ), float32(witnessOf(step, c.End.LogLik))
	c.Steps, c.End = i+1, checkpointOf(step)
}

// step returns what is stored of step n.
func (c *chunk) step(n int64) engine.Step {
	i := n - c.First
	return engine.Step{
		N: n, U: c.u[i], DY: c.dy[i], Flags: engine.Flags(c.flags[i]),
		Asked: float64(c.asked[i]), PlantZ: float64(c.plantZ[i]), Shadow: math.NaN(),
	}
}

func (c *chunk) encode(buffer []byte) []byte {
	buffer, _ = binary.Append(buffer[:0], little, &c.chunkHead) // fails only for types of no fixed size
	for _, column := range c.columns() {
		buffer, _ = binary.Append(buffer, little, column)
	}
	return buffer
}

var errLayout = errors.New("the data is not laid out as the format says")

func (c *chunk) decode(id int64, data []byte) error {
	read, err := binary.Decode(data, little, &c.chunkHead)
	switch {
	case err != nil, c.First != id*chunkSteps+1, c.Steps < 1, c.Steps > chunkSteps, len(data) != headBytes+int(c.Steps)*stepBytes:
		return errLayout
	case !c.Start.valid() || !c.End.valid():
		return errors.New("a stored state is not a density matrix")
	}
	for _, column := range c.columns() {
		data = data[read:]
		read, _ = binary.Decode(data, little, column) // the length was checked above
	}
	return nil
}
