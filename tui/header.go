package tui

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// segment is a part of a line that is shown whole or not at all.
type segment struct {
	spans []draw.Span
	rank  int // the higher, the sooner it is dropped in a narrow window
}

func seg(rank int, spans ...draw.Span) segment { return segment{spans, rank} }

// fit drops segments by rank until the rest, with their gaps, fit a width.
func fit(segments []segment, gap string, width int) []draw.Span {
	for {
		var line []draw.Span
		worst := 0
		for i, s := range segments {
			if i > 0 {
				line = append(line, draw.S(draw.Plain, gap))
			}
			if line = append(line, s.spans...); s.rank >= segments[worst].rank {
				worst = i
			}
		}
		if draw.Width(line...) <= width || len(segments) <= 1 {
			return line
		}
		segments = slices.Delete(segments, worst, worst+1)
	}
}

func badge(ink draw.Ink, word string) draw.Span {
	return draw.S(ink|draw.Bold|draw.Reverse, " "+word+" ")
}

func (m *model) drawHeader(row draw.Rect) {
	_, row = row.SplitX(1)
	segments := []segment{seg(6, draw.S(draw.Bold, "qconsole"))}
	if m.source != nil {
		status := &m.snapshot.Status
		row = m.drawReadouts(row)
		segments = append(segments, seg(5, draw.S(draw.Plain, text.Shorten(m.about.Experiment.Name, 24))))
		if m.player != nil {
			segments = append(segments, m.replaySegments()...)
		} else {
			segments = append(segments, m.liveSegments()...)
		}
		segments = append(segments, seg(3, draw.S(draw.Control, text.Shorten(status.Controller, 20))))
	}
	remote := m.options.Remote
	if remote == nil || remote.Attached == nil {
		m.grid.Text(row, fit(segments, "  ", row.W)...)
		return
	}
	// The list of people gets only what is left, so that it crowds nothing out.
	const countWidth = len(" [99]")
	row = m.grid.Text(row, fit(append(segments, seg(2, m.role())), "  ", row.W-countWidth)...)
	m.grid.Text(row, draw.S(draw.Muted, attendance(remote.Attached(), row.W)))
}

// drawReadouts writes the fidelity and the time on the right of the header, and
// returns the rest of it.
func (m *model) drawReadouts(row draw.Rect) draw.Rect {
	g, status := &m.grid, &m.snapshot.Status
	// Counts leave room for who is attached, and for the fidelity.
	roomy := m.size.Width >= 100 || m.options.Remote == nil && m.fidelity < 0
	row.W--
	unit := draw.S(draw.Muted, strings.TrimRight(" "+m.time.unit, " "))
	row = g.TextRight(row, draw.S(draw.Muted, "  t "), draw.S(draw.Plain, m.modelTime(status.Step)), unit)
	if m.about.ShotSteps > 0 && (roomy || m.options.Remote == nil) {
		row = g.TextRight(row, draw.S(draw.Muted, "  shot "), draw.S(draw.Plain, grouped(m.shot()+1)))
	} else if roomy {
		row = g.TextRight(row, draw.S(draw.Muted, "  step "), draw.S(draw.Plain, grouped(status.Step)))
	}
	if m.fidelity >= 0 {
		name := "  fidelity "
		if m.size.Width < 100 {
			name = "  F "
		}
		row = g.TextRight(row, draw.S(draw.Fidelity, name), draw.S(draw.Bold, fmt.Sprintf("%.3f", max(m.observed(m.fidelity), 0))))
	}
	return row
}

func (m *model) liveSegments() []segment {
	status := &m.snapshot.Status
	state := draw.S(draw.Good|draw.Bold, "● LIVE")
	switch {
	case status.LinkDown:
		state = badge(draw.Fault, "NO LINK")
	case status.Paused:
		state = badge(draw.Warning, "PAUSED")
	case status.Step == 0 && status.Preparing != nil:
		state = draw.S(draw.Warning|draw.Bold, "○ PREPARING")
	}
	segments := []segment{seg(0, state)}
	if status.LinkDown {
		segments = append(segments, seg(1, draw.S(draw.Fault, "output unconfirmed")))
	}
	if !status.Armed {
		segments = append(segments, seg(0, badge(draw.Warning, "DISARMED")))
	} else if status.Hardware {
		segments = append(segments, seg(0, badge(draw.Good, "ARMED")))
	}
	device, recording := text.Shorten(status.Device, 32), draw.S(draw.Muted, "○ no rec")
	if words := strings.Fields(device); len(words) > 2 && m.size.Width < 120 {
		device = words[0] + " " + words[1] // the model, without its serial number
	}
	if m.about.Recording != "" {
		recording = draw.S(draw.Plain, "● REC")
		if m.options.Remote == nil || m.size.Width >= 100 {
			recording.Text += " " + clockTime(m.now.Sub(status.Started))
		}
	}
	return append(segments, seg(2, draw.S(draw.Muted, device)), seg(1, recording))
}

func (m *model) replaySegments() []segment {
	state := draw.S(draw.Z|draw.Bold, fmt.Sprintf("▶ REPLAY %s×", draw.Short(m.player.speed, 6)))
	if !m.player.playing {
		state = badge(draw.Z, "REPLAY PAUSED")
	}
	segments := []segment{seg(0, state), seg(7, draw.S(draw.Muted, text.Shorten(filepath.Base(m.about.Recording), 40)))}
	if live := m.liveStatus(); m.console != nil && live.Hardware && live.Armed {
		segments = append(segments, seg(0, badge(draw.Good, "LAB ARMED")))
	}
	return segments
}

// role says what a remote terminal may do.
func (m *model) role() draw.Span {
	switch actor, operator := m.actor(), m.liveStatus().Operator; {
	case actor.Watch:
		return draw.S(draw.Warning, "watching")
	case operator == actor.Name:
		return draw.S(draw.Good, "in control")
	case operator != "":
		return draw.S(draw.Warning, person(operator)+" in control")
	}
	return draw.S(draw.Muted, "controls free")
}

// attendance lists who is attached, or counts them if the names do not fit.
func attendance(names []string, width int) string {
	for _, form := range []string{"  [" + strings.Join(names, ", ") + "]", fmt.Sprintf("  [%d attached]", len(names))} {
		if draw.Width(draw.S(draw.Plain, form)) <= width {
			return form
		}
	}
	return fmt.Sprintf(" [%d]", len(names))
}

// person shortens an actor's name by leaving out the fingerprint of their key.
func person(actor string) string {
	name, _, _ := strings.Cut(actor, " SHA256:")
	return text.Shorten(name, 20)
}
