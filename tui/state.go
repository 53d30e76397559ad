package tui

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/tui/internal/draw"
	"github.com/qconsole/qconsole/tui/internal/wigner"
)

// The kinds of part that are no subsystem.
const (
	wholeSystem = "all"
	parameter   = "parameter"
)

// part is one page of the state panel: a subsystem, the whole system, or a tracked parameter.
type part struct {
	name, kind string
	index      int             // among the subsystems or the parameters
	labels     []string        // of its levels
	target     quantum.Density // its share of the target, or nil
}

// stateView is what the state panel keeps from one frame to the next.
type stateView struct {
	parts    []part
	at       int
	dims     []int
	twoLevel bool // the status has all that there is to show

	reduced     quantum.Density
	trail       []feed.Point // of the part's vector, a point a frame
	trailStep   int64
	bars, reach axis
	wigner      wigner.Grid
}

func newStateView(e *experiment.Experiment) stateView {
	v := stateView{dims: e.Dims(), twoLevel: len(e.Subsystems) == 1 && e.Subsystems[0].Kind == "qubit"}
	var target quantum.Density
	if rows := e.TargetProjector.At(0); !e.TargetProjector.IsZero() {
		target = quantum.NewDensity(len(rows), func(i, j int) complex128 { return rows[i][j] })
		trace := target.Trace()
		for i := range target {
			target[i] /= trace
		}
	}
	whole := part{name: wholeSystem, kind: wholeSystem, labels: []string{""}, target: target}
	// Labels of one letter read well side by side, and any others need commas.
	comma := ""
	if slices.ContainsFunc(e.Subsystems, func(s experiment.Subsystem) bool { return s.Kind != "qubit" }) {
		comma = ","
	}
	for k, s := range e.Subsystems {
		p := part{name: s.Name, kind: s.Kind, index: k, labels: levelLabels(s)}
		if target != nil {
			p.target = target.Reduced(nil, v.dims, k)
		}
		var joined []string
		for _, before := range whole.labels {
			for _, label := range p.labels {
				joined = append(joined, strings.TrimPrefix(before+comma+label, ","))
			}
		}
		v.parts, whole.labels = append(v.parts, p), joined
	}
	if len(v.parts) > 1 {
		v.parts = slices.Insert(v.parts, 0, whole)
	}
	for k, name := range e.Tracked {
		v.parts = append(v.parts, part{name: name, kind: parameter, index: k})
	}
	return v
}

func levelLabels(s experiment.Subsystem) (labels []string) {
	for i := range s.Levels {
		switch twiceM := s.Levels - 1 - 2*i; {
		case s.Kind == "qubit":
			labels = append(labels, "eg"[i:i+1])
		case s.Kind != "spin":
			labels = append(labels, strconv.Itoa(i))
		case twiceM%2 == 0:
			labels = append(labels, strconv.Itoa(twiceM/2))
		default:
			labels = append(labels, strconv.Itoa(twiceM)+"/2")
		}
	}
	return labels
}

func (v *stateView) next() {
	v.at = (v.at + 1) % len(v.parts)
	v.trail, v.bars, v.reach = nil, axis{}, axis{}
}

// extraRows returns the rows that a panel of some width needs for the populations.
func (v *stateView) extraRows(width int) int {
	if v.twoLevel {
		return 0
	}
	return width / 8
}

// follow adds a vector to the trail, if the run has moved on.
func (v *stateView) follow(b quantum.Bloch, step int64) {
	const frames = 24
	if step < v.trailStep {
		v.trail = v.trail[:0]
	}
	if step != v.trailStep {
		v.trail = append(v.trail[max(len(v.trail)-frames, 0):], feed.Point{X: float32(b.X), Y: float32(b.Y), Z: float32(b.Z)})
	}
	v.trailStep = step
}

func (m *model) drawState(frame draw.Rect) {
	v, status := &m.state, &m.snapshot.Status
	p := &v.parts[v.at]
	title := panelTitle(statePanel)
	if len(v.parts) > 1 {
		title = append(title, draw.S(draw.Plain, "  "+p.name), draw.S(draw.Muted, fmt.Sprintf(" %d/%d", v.at+1, len(v.parts))))
	}
	inside := m.grid.Box(frame, draw.Frame, title...)
	if p.kind == parameter {
		m.drawPosterior(inside, p.index)
		return
	}
	if v.twoLevel {
		m.drawQubit(inside, sphere{status.State, status.Target, m.snapshot.Trail, [2]rune{'e', 'g'}})
		return
	}
	rho := m.snapshot.State
	if len(rho) != len(m.about.Experiment.System.Initial) {
		m.drawNotice(inside, "Finding the state…")
		return
	}
	if p.kind != wholeSystem && len(v.dims) > 1 {
		v.reduced = rho.Reduced(v.reduced, v.dims, p.index)
		rho = v.reduced
	}
	m.drawPart(inside, p, rho)
	if m.player != nil && !m.player.playing && m.snapshot.StateStep != status.Step {
		m.grid.Dim(inside) // it is still that of another step
	}
}

func (m *model) drawPart(area draw.Rect, p *part, rho quantum.Density) {
	var ball sphere
	if p.kind == "qubit" || p.kind == "spin" {
		ball = sphere{state: spinVector(rho), poles: [2]rune{'+', '−'}}
		m.state.follow(ball.state, m.snapshot.StateStep)
		ball.trail = m.state.trail
		if p.target != nil && spinVector(p.target).Length() > 0.01 {
			ball.target = new(spinVector(p.target))
		}
	}
	if p.kind == "qubit" {
		ball.poles = [2]rune{'e', 'g'}
		m.drawQubit(area, ball)
		return
	}

	picture, bars := area.SplitY(area.H - max(area.H/3, 4))
	if area.W > 3*area.H { // wide enough to put them side by side
		picture, bars = area.SplitX(min(2*area.H+4, area.W*3/5))
		bars = bars.Inset(1, bars.H/8)
	}
	picture, readout := picture.SplitY(picture.H - 1)
	var caption string
	switch p.kind {
	case "spin":
		m.drawSphere(picture, ball)
		caption = "⟨J⟩/j"
	case "mode":
		caption = m.drawWigner(picture, rho)
	default:
		m.drawMatrix(picture, rho)
		caption = "|ρ|"
	}
	m.drawPopulations(bars.Inset(1, 0), p, rho.Populations())
	readout = m.grid.TextRight(readout.Inset(1, 0), draw.S(draw.Muted, " purity "), draw.S(draw.Plain, fmt.Sprintf("%.3f", rho.Dot(rho))))
	m.grid.Text(readout, draw.S(draw.Muted, caption))
}

func (m *model) drawQubit(area draw.Rect, s sphere) {
	area, readouts := area.SplitY(area.H - 2)
	m.drawSphere(area, s)
	left, right := readouts.Centre(22, 2).SplitX(10)
	m.grid.Text(left.Row(0), draw.S(draw.X, "x "), draw.S(draw.Plain, signed(s.state.X)))
	m.grid.Text(left.Row(1), draw.S(draw.Y, "y "), draw.S(draw.Plain, signed(s.state.Y)))
	m.grid.TextRight(right.Row(0), draw.S(draw.Z, "z "), draw.S(draw.Bold, signed(s.state.Z)))
	m.grid.TextRight(right.Row(1), draw.S(draw.Muted, "purity "), draw.S(draw.Plain, fmt.Sprintf("%.3f", (1+s.state.Dot(s.state))/2)))
}
