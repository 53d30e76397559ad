package tui

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// player moves a tape's play head.
type player struct {
	tape    feed.Tape
	owned   bool
	head    float64 // in steps, with the fraction that slow speeds need
	playing bool
	speed   float64
	rate    float64 // steps a second at speed 1

	smoother smoother
}

func newPlayer(tape feed.Tape, owned bool, rate func(hardware bool) float64) *player {
	var start feed.Snapshot
	tape.Snapshot(feed.View{Columns: 1}, &start)
	return &player{tape: tape, owned: owned, playing: true, speed: 1, rate: rate(start.Status.Hardware)}
}

// play advances the head by the elapsed wall time. It stays playing at the end,
// so as to follow a run that is still being recorded.
func (p *player) play(elapsed time.Duration) {
	if p.playing {
		p.seek(p.head + min(max(elapsed, 0), time.Second).Seconds()*p.rate*p.speed)
	}
}

func (p *player) seek(step float64) {
	p.head = min(max(step, 0), float64(p.tape.Length()))
	p.tape.Wind(int64(p.head))
}

func (p *player) atEnd() bool { return int64(p.head) >= p.tape.Length() }

func (p *player) toggle() {
	if p.atEnd() {
		p.seek(0)
		p.playing = true
		return
	}
	p.playing = !p.playing
}

// stopAt pauses on a step.
func (p *player) stopAt(step int64) {
	p.playing = false
	p.seek(float64(step))
}

func (p *player) scaleSpeed(factor float64) { p.speed = min(max(p.speed*factor, 1./64), 4096) }

// jump goes to the nearest event in one direction, +1 or −1.
func (m *model) jump(direction int) {
	events, head := m.snapshot.Events, int64(m.player.head)
	i := eventsBefore(events, head+1)
	if direction < 0 {
		i = eventsBefore(events, head) - 1
	}
	if i < 0 || i >= len(events) {
		m.notify(draw.Muted, "there is no event in that direction")
		return
	}
	m.player.stopAt(events[i].Step)
}

// goTo takes a step number, or a time: one with a decimal point, or written t=….
func (m *model) goTo(where string) error {
	number, isTime := strings.CutPrefix(strings.ReplaceAll(where, " ", ""), "t")
	isTime = isTime || strings.Contains(number, ".")
	if !isTime {
		number = strings.ReplaceAll(number, ",", "")
	}
	step, err := strconv.ParseFloat(strings.TrimPrefix(number, "="), 64)
	if isTime {
		step = math.Round(step / m.time.perStep)
	}
	if length := m.player.tape.Length(); err != nil || step != math.Trunc(step) || step < 0 || step > float64(length) {
		return fmt.Errorf("give a step from 0 to %d, or a time up to t=%s", length, m.modelTime(length))
	}
	m.player.stopAt(int64(step))
	return nil
}

// drawTimeline shows a whole tape, with its events and the play head, at the
// foot of an area, and returns the rest of the area.
func (m *model) drawTimeline(area draw.Rect) draw.Rect {
	if m.player == nil {
		return area
	}
	g, length := &m.grid, m.player.tape.Length()
	area, row := area.SplitY(area.H - 1)
	end := draw.S(draw.Muted, strings.TrimSpace(m.modelTime(length)+" "+m.time.unit))
	row = g.TextRight(g.Text(row, draw.S(draw.Muted, " 0 ")), draw.Pad(end)...)
	x := func(step int64) int { return int(float64(step) / float64(max(length, 1)) * float64(row.W-1)) }
	played, toCome := row.SplitX(x(int64(m.player.head)))
	g.Fill(played, '━', draw.Z)
	g.Fill(toCome, '─', draw.Frame)
	for _, event := range slices.Backward(m.snapshot.Events) {
		if glyph, ink := eventGlyph(event); glyph != 0 {
			g.Put(row.X+min(x(event.Step), row.W-1), row.Y, glyph, ink)
		}
	}
	g.Put(toCome.X, row.Y, '●', draw.Z|draw.Bold)
	return area
}
