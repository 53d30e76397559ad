package quantum

import (
	"errors"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/stream"
	"github.com/qconsole/qconsole/internal/tape"
)

// A step's random word stands for these others; see [stream.Word]. Each part of
// a long step has as many again.
const (
	firstNormalWord   = 0
	levelWord         = 2 * MaxChannels
	firstDiscreteWord = levelWord + 1
	wordsInPart       = firstDiscreteWord + MaxChannels
)

// A sampler sets the inputs of the continuous columns, one lane for each word of
// bits, by drawing from the density Tr(KρK†) × N(0, dt).
type sampler interface {
	draw(run *batch.Run, bits []uint64) error
}

func (c *currents) draw(run *batch.Run, bits []uint64) error {
	if c.sampler == nil {
		c.sampler = c.newSampler()
	}
	if err := c.sampler.draw(run, bits); err != nil {
		return err
	}
	for _, s := range c.signals {
		pad(c.sample(s), len(bits))
	}
	return nil
}

// fineStrength is so weak a step that the normal density errs by under 1e-4 of the
// measurement's rate, in any state.
const fineStrength = 0.008

func (c *currents) newSampler() sampler {
	if c.strength <= fineStrength || slices.ContainsFunc(c.signals, func(s signal) bool { return !s.IsDiagonal() }) {
		return newGaussian(c)
	}
	return newMixture(c)
}

func (c *currents) sample(s signal) []float64 { return c.p.w.Input(c.p.in.samples + s.column) }

// pad fills a slot with the last of its first n values, so that idle lanes do no harm.
func pad(slot []float64, n int) { fill(slot[n:], slot[n-1]) }

// mixture draws exactly when every S is diagonal: it picks a level by its
// population, and adds noise to that level's mean.
type mixture struct {
	*currents
	machine *tape.Machine
	means   [][]int   // for each signal and level, where its mean is in the machine
	left    []float64 // of each lane's uniform number
	levels  []int
}

func newMixture(c *currents) *mixture {
	w := c.p.w
	var means []*tape.Node
	for _, s := range c.signals {
		first := len(means)
		for range w.Levels {
			means = append(means, tape.Zero)
		}
		for _, e := range s.Entries() {
			means[first+e.Row] = e.Value.Re.Scale(2 * c.p.Dt)
		}
	}
	m := &mixture{currents: c, machine: tape.Compile(w.Lanes, means...), left: simd.Alloc(w.Lanes), levels: make([]int, w.Lanes)}
	m.means = make([][]int, len(c.signals))
	for i, mean := range means {
		m.means[i/w.Levels] = append(m.means[i/w.Levels], m.machine.Slot(mean)*w.Lanes)
	}
	return m
}

func (m *mixture) draw(run *batch.Run, bits []uint64) error {
	w, width := m.p.w, math.Sqrt(m.p.Dt)
	m.machine.Run(w.Inputs)
	stream.Uniforms(m.left[:len(bits)], bits, levelWord)
	clear(m.levels)
	for level := range w.Levels - 1 {
		simd.CountDown(m.levels, m.left, w.Population(run.State, level))
	}
	for a, s := range m.signals {
		dy, places, means := m.sample(s)[:len(bits)], m.means[a], m.machine.Registers
		stream.Normals(dy, bits, firstNormalWord+a)
		for lane, level := range m.levels[:len(dy)] {
			dy[lane] = dy[lane]*width + means[places[level]+lane]
		}
	}
	return nil
}

// gaussian draws from the normal density that has the right mean and covariance,
// which errs at third order in the variance of S times dt. Where that is not
// small, it adds up the samples of a step cut into parts.
type gaussian struct {
	*currents
	parts               int
	part                batch.Stage // made when it is first needed
	noise, total, whole []float64   // a slot for each signal
	scratch, zeros      []float64
}

const (
	// A step is drawn whole if no state can be far from normal and this one is near.
	maxWholeStrength = 0.5
	maxWholeVariance = 0.1
	partStrength     = 0.02
	maxParts         = 5000
)

var errTooCoarse = errors.New("an analog step of this coupling is too coarse to simulate: shorten model.dt, " +
	"and check that every rate is per unit of model time")

func newGaussian(c *currents) *gaussian {
	w := c.p.w
	slots := func() []float64 { return make([]float64, len(c.signals)*w.Lanes) }
	return &gaussian{
		currents: c, parts: int(min(math.Ceil(c.strength/partStrength), maxParts+1)),
		noise: slots(), total: slots(), whole: slots(), scratch: simd.Alloc(w.Lanes), zeros: simd.Alloc(w.Lanes),
	}
}

func (g *gaussian) draw(run *batch.Run, bits []uint64) error {
	w := g.p.w
	spread := g.drawPart(run.State, bits, g.p.Dt, 0)
	if g.strength > maxWholeStrength {
		spread = batch.First(len(bits))
	}
	if spread == 0 || g.parts < 2 {
		return nil
	}
	if g.parts > maxParts {
		return errTooCoarse
	}
	time := g.p.Dt / float64(g.parts)
	if g.part == nil {
		g.part = g.measure(time)
	}
	for a, s := range g.signals {
		copy(g.whole[a*w.Lanes:], g.sample(s))
	}
	clear(g.total)
	trial := w.Trial(run)
	for part := 1; part <= g.parts; part++ {
		g.drawPart(trial.State, bits, time, part)
		for a, s := range g.signals {
			pad(g.sample(s), len(bits))
			total := g.total[a*w.Lanes:][:w.Lanes]
			simd.AddScaled(total, total, 1, g.sample(s))
		}
		if err := trial.Apply(g.part); err != nil {
			return err
		}
		w.Normalise(trial, nil, g.scratch)
	}
	w.CopyLanes(g.whole, g.total, spread)
	for a, s := range g.signals {
		copy(g.sample(s), g.whole[a*w.Lanes:])
	}
	return nil
}

// drawPart draws the samples of a time. It returns the lanes in which S is too
// uncertain for a normal density.
func (g *gaussian) drawPart(state []float64, bits []uint64, time float64, part int) (spread batch.Mask) {
	width, root := g.p.w.Lanes, math.Sqrt(time)
	slot := func(values []float64, k int) []float64 { return values[k*width:][:width] }
	means, products := g.momentsOf(state)
	for a := range g.signals {
		stream.Normals(g.noise[a*width:][:len(bits)], bits, part*wordsInPart+firstNormalWord+a)
	}
	// To first order, the root of the covariance is √time (δ_ab + excess_ab·time/2).
	excess := g.scratch
	for a, s := range g.signals {
		dy := g.sample(s)
		simd.AddScaled(dy, g.zeros, time, slot(means, a))
		simd.AddScaled(dy, dy, root, slot(g.noise, a))
		for b := range g.signals {
			simd.AddProducts(excess, slot(products, pairIndex(a, b)), -1, slot(means, a), slot(means, b))
			simd.AddProducts(dy, dy, root*time/2, excess, slot(g.noise, b))
			spread |= batch.Mask(simd.Outside(excess[:len(bits)], -maxWholeVariance/time, maxWholeVariance/time))
		}
	}
	return spread
}
