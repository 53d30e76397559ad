package formula

import (
	"fmt"
	"math"
	"os"
	"slices"
	"sync"

	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/tape"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// program is the compiled expressions, which all laws share.
type program struct {
	slots                 int // the inputs of the formulas
	expectations, samples []source
	memories              []memory
	controls              []control

	// Every shot and block makes a new law, so the calculators are kept here.
	narrow, wide sync.Pool
}

// calculator evaluates a program for a few paths side by side, one in each lane.
type calculator struct {
	lanes    int
	inputs   []float64
	feeds    []evaluation // of each memory
	controls evaluation   // the real and imaginary part of each
}

type evaluation struct {
	*tape.Machine
	results [][]float64
}

func newEvaluation(lanes int, formulas ...*tape.Node) evaluation {
	e := evaluation{Machine: tape.Compile(lanes, formulas...)}
	for _, formula := range formulas {
		e.results = append(e.results, e.Values(formula))
	}
	return e
}

func (p *program) newCalculator(lanes int) *calculator {
	c := &calculator{lanes: lanes, inputs: make([]float64, p.slots*lanes)}
	for _, m := range p.memories {
		c.feeds = append(c.feeds, newEvaluation(lanes, m.feed))
	}
	var parts []*tape.Node
	for _, u := range p.controls {
		parts = append(parts, u.value.Re, u.value.Im)
	}
	c.controls = newEvaluation(lanes, parts...)
	return c
}

// load fills an input. Spare lanes repeat the last value, which costs no more calls.
func (c *calculator) load(slot int, values ...float64) []float64 {
	input := c.inputs[slot*c.lanes:][:c.lanes]
	for lane := copy(input, values); lane < c.lanes; lane++ {
		input[lane] = input[lane-1]
	}
	return input
}

// law is a program with the memories of some paths.
type law struct {
	*program
	remembered []float64 // all the paths of the first memory, then of the second
	lastTime   float64   // NaN before the first step
	explained  bool      // a fault has been put into words
}

func (p *program) newLaw(paths int) sdk.VectorLaw {
	l := &law{program: p, remembered: make([]float64, len(p.memories)*paths), lastTime: math.NaN()}
	return l.step
}

func (l *law) step(in *sdk.VectorInput, u []float64) {
	pool, lanes := &l.wide, simd.Wide
	if in.Paths <= simd.Narrow {
		pool, lanes = &l.narrow, simd.Narrow
	}
	c, ok := pool.Get().(*calculator)
	if !ok {
		c = l.newCalculator(lanes)
	}
	defer pool.Put(c)

	elapsed := 0.0
	if in.Time > l.lastTime {
		elapsed = in.Time - l.lastTime
	}
	l.lastTime = in.Time
	c.load(timeSlot, in.Time)
	for first := 0; first < in.Paths; first += lanes {
		g := group{in, first, min(lanes, in.Paths-first)}
		l.read(c, g)
		l.remember(c, g, elapsed)
		l.answer(c, g, u)
	}
}

// group is as many paths as a calculator takes at once.
type group struct {
	in       *sdk.VectorInput
	first, n int
}

// column returns the group's part of the k-th of some quantities.
func (g group) column(values []float64, k int) []float64 { return values[k*g.in.Paths+g.first:][:g.n] }

func (g group) missesAny(samples []source, lane int) bool {
	return slices.ContainsFunc(samples, func(s source) bool { return math.IsNaN(g.column(g.in.Samples, s.column)[lane]) })
}

func (l *law) read(c *calculator, g group) {
	for _, s := range l.expectations {
		c.load(s.slot, g.column(g.in.Expectations, s.column)...)
	}
	for _, s := range l.samples {
		input := c.load(s.slot, g.column(g.in.Samples, s.column)...)
		for lane, sample := range input {
			if math.IsNaN(sample) {
				input[lane] = 0
			}
		}
	}
}

func (l *law) remember(c *calculator, g group, elapsed float64) {
	for k, m := range l.memories {
		values := g.column(l.remembered, k)
		if elapsed > 0 {
			gain, leak := elapsed, 0.0
			if m.lowpass {
				gain, leak = -math.Expm1(-elapsed/m.tau), 1
			}
			c.feeds[k].Run(c.inputs)
			for lane, fed := range c.feeds[k].results[0][:g.n] {
				if !g.missesAny(m.samples, lane) {
					values[lane] += gain * (fed - leak*values[lane])
				}
			}
		}
		c.load(m.slot, values...)
	}
}

func (l *law) answer(c *calculator, g group, u []float64) {
	c.controls.Run(c.inputs)
	for k := range l.controls {
		control, answers := &l.controls[k], g.column(u, k)
		re, im := c.controls.results[2*k], c.controls.results[2*k+1]
		for lane := range answers {
			switch {
			case isReal(re[lane], im[lane]):
				answers[lane] = re[lane]
			case g.missesAny(control.samples, lane): // as in dy/abs(dy)
				answers[lane] = control.Safe
			default:
				answers[lane] = math.NaN()
				l.explain(control.Name, g.in.Time, complex(re[lane], im[lane]))
			}
		}
	}
}

// isReal reports whether re + i·im is finite, and real but for rounding.
func isReal(re, im float64) bool {
	return math.Abs(re) <= math.MaxFloat64 && math.Abs(im) <= 1e-12*(1+math.Abs(re))
}

// explain writes what the host shows beside the fault that a NaN causes.
func (l *law) explain(name string, t float64, value complex128) {
	if !l.explained {
		fmt.Fprintf(os.Stderr, "%s at t = %g is %g, and must be a finite real number: "+
			"look for a division by zero, an overflow, or the root or logarithm of a negative number\n", name, t, value)
	}
	l.explained = true
}
