package estimate

import (
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

const (
	// The window holds 4096 samples, and slides a block at a time.
	blockSamples = 256
	windowBlocks = 16
	// alarmLevel allows a right model (n + headStart)/alarmLevel false alarms in n
	// steps, on average. Past the head start that is less than one in 10⁸.
	alarmLevel = 2e8
	// lingering is how many standard errors keep a failed verdict standing.
	lingering = 2.5
)

// Monitor follows a filter's innovations. It does not allocate.
//
// The figures of its [Health] are those of the latest window. The verdict turns
// against the model on evidence that may have taken longer to gather, and turns
// back once a whole window has given no cause for doubt.
type Monitor struct {
	kind     quantum.Kind
	window   [windowBlocks]moments
	closed   int // blocks so far
	open     moments
	previous float64 // the last innovation
	health   Health

	evidence evidence
	level    float64 // of evidence that raises an alarm
	alarm    symptom // the one that stands
	hold     int     // blocks for which it stands in any case
	// baseline is the part of the next prediction that is no signal: what an
	// amplifier keeps of the last sample, or the usual number of an outcome.
	baseline float64
	memory   float64 // the share that the amplifier keeps
}

// NewMonitor returns a monitor for one kind of detector. It blames a right model
// less than once in 10⁸ steps.
func NewMonitor(kind quantum.Kind) *Monitor {
	return &Monitor{kind: kind, health: Health{Verdict: Collecting}, evidence: newEvidence(kind), level: alarmLevel}
}

// NewMonitors returns a monitor for each input of an experiment. Together they
// blame a right model as seldom as one would alone.
func NewMonitors(e *experiment.Experiment) []*Monitor {
	monitors := make([]*Monitor, len(e.Inputs))
	for i, in := range e.Inputs {
		monitors[i] = NewMonitor(in.Kind)
		monitors[i].level *= float64(len(e.Inputs))
		monitors[i].memory = memoryOf(e.System.Channels[in.Channel].Bandwidth, e.System.Dt)
	}
	return monitors
}

// Health returns the latest judgement.
func (m *Monitor) Health() Health { return m.health }

// Add takes in one observation with the mean and variance that the filter
// predicted for it. It ignores a missing sample. Pass it the samples that the
// filter rejected too: they are the strongest evidence against the model.
func (m *Monitor) Add(dy, mean, variance float64) {
	e := innovation(dy, mean)
	if math.IsNaN(e + variance) {
		return
	}
	m.open.addSample(e, m.previous, mean, variance)
	m.evidence.add(e, mean-m.baseline, variance)
	m.previous = e
	if m.memory > 0 {
		m.baseline = m.memory * dy
	}
	if m.open.n == blockSamples {
		m.closeBlock()
	}
}

func (m *Monitor) closeBlock() {
	m.window[m.closed%windowBlocks], m.open = m.open, moments{}
	m.closed++
	var sum moments
	for _, block := range m.window {
		sum.add(block)
	}
	if m.kind == quantum.Outcomes {
		m.baseline = sum.m / sum.n
	}

	m.hold--
	if found := m.evidence.settle(m.level); found != healthy {
		m.alarm, m.hold = found, windowBlocks
	}
	if m.alarm != healthy {
		// The window tells the causes apart better than the bets do.
		if cause := sum.diagnose(m.kind, significant); cause != healthy {
			m.alarm = cause
		} else if m.hold <= 0 && sum.diagnose(m.kind, lingering) == healthy {
			m.alarm = healthy
		}
	}
	m.health = sum.figures(m.kind)
	m.health.Verdict, m.health.Advice = m.alarm.explain(m.kind)
}

// memoryOf returns a in r_l = a·r_{l−1} + (1−a)·dy_l, for an amplifier's bandwidth or 0 for none.
func memoryOf(bandwidth, dt float64) float64 {
	if bandwidth == 0 {
		return 0
	}
	return math.Exp(-2 * math.Pi * bandwidth * dt)
}
