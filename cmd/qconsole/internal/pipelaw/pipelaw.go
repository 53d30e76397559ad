// Package pipelaw lets the program that started qconsole choose the controls of an
// ensemble, over standard input and output. It is how the Python package runs a
// plain function as a law, and a Gymnasium environment. The two are released
// together, so this is no public protocol.
//
// Numbers are little-endian, and arrays hold all the paths of one quantity after
// another. At each step qconsole writes 'S', the step and the model's time, and
// then the observables, the last samples, the last controls, and the cost of the
// last answer. It then reads until it has an answer:
//
//	'Q'         asks for each path's quantum.Density
//	'U' array   answers with the controls
//	'R' seed    starts a new episode
package pipelaw

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unsafe"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/simd"
)

// maxNumbers bounds the states of all the paths, which are in memory at once.
const maxNumbers = 1 << 27

// Law is the other program's, for all the paths of an ensemble at once.
type Law struct {
	experiment        *experiment.Experiment
	running, terminal *quantum.Observables // nil if there is no cost
	in                *bufio.Reader
	out               *bufio.Writer

	observed, cost, scratch, states []float64

	last int64  // the step whose frame pays the terminal cost; 0 if none does
	seed uint64 // of the next episode
}

// New returns the law of an ensemble, and makes all of its paths one block.
func New(c *ensemble.Config, in io.Reader, out io.Writer) (*Law, error) {
	e := c.Experiment
	if most := maxNumbers / int64(max(len(e.System.Initial), 64)); c.Paths > most {
		return nil, fault.Inputf("a law that sees all the paths at once can have at most %d of this system: ask for fewer, or pass an executor", most)
	}
	c.Together = true
	l := &Law{
		experiment: e, in: bufio.NewReader(in), out: bufio.NewWriter(out),
		observed: make([]float64, len(e.Observables)*int(c.Paths)), cost: make([]float64, c.Paths), scratch: make([]float64, c.Paths),
	}
	if e.Objective != nil {
		l.running, l.terminal = quantum.NewObservables(e.Objective.Running), quantum.NewObservables(e.Objective.Terminal)
	}
	return l, nil
}

// Controller returns the law in the form that an ensemble takes.
func (l *Law) Controller() ensemble.Controller {
	return ensemble.Controller{OpenVector: func(int) (ensemble.VectorFeedback, error) { return l, nil }}
}

// bytesOf shares the memory of some numbers. Every platform of ours is little-endian.
func bytesOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

func (l *Law) send(arrays ...[]float64) error {
	for _, values := range arrays {
		_, _ = l.out.Write(bytesOf(values)) // Flush reports it
	}
	return l.out.Flush()
}

var errNewEpisode = errors.New("a new episode was asked for")

// Step implements [ensemble.VectorFeedback].
func (l *Law) Step(_ context.Context, in *engine.VectorInput, controls []float64) error {
	dt := l.experiment.System.Dt
	if in.Fresh {
		clear(l.cost)
	}
	if in.Step == l.last && l.terminal != nil {
		in.State.Expect(l.terminal, nil, l.scratch)
		simd.AddScaled(l.cost, l.cost, 1, l.scratch)
	}
	in.State.Expect(l.experiment.Observed(), nil, l.observed)
	_ = l.out.WriteByte('S')
	if err := l.send([]float64{float64(in.Step), (float64(in.State.Clock) + 0.5) * dt}, l.observed, in.Samples, in.U, l.cost); err != nil {
		return err
	}
	if err := l.awaitAnswer(in.State, controls); err != nil || l.running == nil || l.last == 0 {
		return err
	}
	for i, u := range controls {
		controls[i] = l.experiment.Outputs[i/len(l.cost)].Clamp(u)
	}
	in.State.Expect(l.running, controls, l.scratch)
	clear(l.cost)
	simd.AddScaled(l.cost, l.cost, dt, l.scratch)
	return nil
}

func (l *Law) awaitAnswer(paths *quantum.Paths, controls []float64) error {
	for {
		kind, err := l.in.ReadByte()
		switch {
		case err != nil:
		case kind == 'R':
			if err = binary.Read(l.in, binary.LittleEndian, &l.seed); err == nil {
				return errNewEpisode
			}
		case kind == 'U' && paths != nil:
			_, err = io.ReadFull(l.in, bytesOf(controls))
			return err
		case kind == 'Q' && paths != nil:
			if l.states == nil {
				l.states = make([]float64, paths.Len()*len(l.experiment.System.Initial))
			}
			paths.States(0, l.states)
			err = l.send(l.states)
		default:
			err = fmt.Errorf("the message %q is out of place: the Python package and the binary must be of one version", kind)
		}
		if err != nil {
			return err
		}
	}
}

// Close implements [ensemble.VectorFeedback].
func (*Law) Close() {}

// Episodes runs the paths afresh whenever it is asked to, until its input ends.
// Each has one more frame than steps, for the state at its end.
func Episodes(ctx context.Context, c ensemble.Config, in io.Reader, out io.Writer) error {
	l, err := New(&c, in, out)
	if err != nil {
		return err
	}
	c.Steps++
	l.last = c.Steps
	for err = l.awaitAnswer(nil, nil); errors.Is(err, errNewEpisode); {
		c.Seed = l.seed
		_, err = ensemble.Run(ctx, c, l.Controller())
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return fault.Input(err)
}
