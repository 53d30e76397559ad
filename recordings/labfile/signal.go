package labfile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// signal reads one input's readings from a table.
type signal struct {
	input  experiment.Input
	column int

	partner   int // the column of Q, if the reading is I·cos + Q·sin; else absent
	cos, sin  float64
	direction *direction // if not nil, gathers I and Q

	given     float64   // the mark for a lost sample; NaN if none was given
	low, high float64   // of the first readings; infinite if marks are not sought
	outcomes  []float64 // that the outcomes' names stand for, if the file gives those numbers
}

func (s *sheet) newSignal(input, column int) *signal {
	g := &signal{input: s.inputs[input], column: column, partner: absent, given: math.NaN(), low: math.Inf(-1), high: math.Inf(1)}
	if v, err := strconv.ParseFloat(s.Missing, 64); err == nil {
		g.given = v
	}
	head := table.Present(s.Head(column))
	if usual := slices.DeleteFunc(slices.Clone(head), isUsualMark); len(usual) > 0 && s.Missing != none && !s.Timestamps {
		g.low, g.high = slices.Min(usual), slices.Max(usual)
	}
	g.outcomes = s.numberedOutcomes(g.input, head)
	return g
}

// numberedOutcomes returns the number that each outcome's name spells, or NaN, if the
// file gives names such as +1 and -1. It is nil if the first values are all indexes.
func (s *sheet) numberedOutcomes(in experiment.Input, head []float64) (numbers []float64) {
	for _, name := range in.Outcomes {
		v, err := strconv.ParseFloat(name, 64)
		if err != nil {
			v = math.NaN()
		}
		numbers = append(numbers, v)
	}
	isNoIndex := func(v float64) bool { return v != math.Trunc(v) || v < 0 || v >= float64(len(numbers)) }
	if slices.ContainsFunc(head, isNoIndex) {
		return numbers
	}
	isNoName := func(v float64) bool { return !slices.Contains(numbers, v) }
	differs := slices.IndexFunc(head, func(v float64) bool { return numbers[int(v)] != v })
	if differs != absent && s.step == absent && !slices.ContainsFunc(head, isNoName) {
		v := head[differs]
		s.noteOnce("warning: %s = %g is taken as the number from 0 of the outcome %q: if it is the name %q, list the outcomes so that the two agree, "+
			"or name them with words", in.Name, v, in.Outcomes[int(v)], in.Outcomes[slices.Index(numbers, v)])
	}
	return nil
}

// namesOutcomesByBits reports whether a cell such as 01 is one outcome.
func (n needs) namesOutcomesByBits() bool {
	isBits := func(name string) bool { return len(name) > 1 && strings.Trim(name, "01") == "" }
	return slices.ContainsFunc(n.inputs, func(in experiment.Input) bool { return slices.ContainsFunc(in.Outcomes, isBits) })
}

// read returns the reading in the sheet's present row.
func (g *signal) read(s *sheet) (float64, error) {
	v, err := g.cell(s, g.column)
	if g.partner == absent || err != nil {
		return v, err
	}
	q, err := g.cell(s, g.partner)
	if g.direction != nil {
		g.direction.add(complex(v, q))
	}
	return v*g.cos + q*g.sin, err
}

func (g *signal) cell(s *sheet, column int) (float64, error) {
	v, err := s.Number(column)
	switch {
	case err != nil:
		return g.word(s, column, err)
	case g.isGiven(v):
		return math.NaN(), nil
	case (v < g.low || v > g.high) && isUsualMark(v):
		return g.judgeMark(s, v), nil
	case slices.Contains(g.outcomes, v):
		return float64(slices.Index(g.outcomes, v)), nil
	}
	return v, nil
}

// isGiven reports whether v is the mark that was given, perhaps in single precision.
func (g *signal) isGiven(v float64) bool { return v == g.given || v == float64(float32(g.given)) }

// word reads a cell that is no number: an outcome's name, or the mark for a lost sample.
func (g *signal) word(s *sheet, column int, notNumber error) (float64, error) {
	cell, names := s.Text(column), g.input.Outcomes
	switch i := slices.Index(names, cell); {
	case cell == "":
	case i >= 0:
		return float64(i), nil
	case cell == s.Missing:
		return math.NaN(), nil
	case len(names) > 0:
		return 0, fmt.Errorf("%s: %q is no outcome of %s: %s", s.Where(), text.Shorten(cell, 40), g.input.Name, text.Suggest(cell, names))
	}
	return 0, notNumber
}

var nines = regexp.MustCompile(`^9{3,}(\.9+)?$`)

// isUsualMark reports whether loggers write v for a lost sample: all nines, or a
// number near the largest that there is.
func isUsualMark(v float64) bool {
	size := math.Abs(v)
	if size < 999 || size >= 1e30 {
		return size >= 1e30
	}
	return math.Mod(math.Floor(size), 1000) == 999 && nines.MatchString(strconv.FormatFloat(size, 'f', -1, 32))
}

// judgeMark takes a usual mark for a lost sample if it lies far outside the other readings.
func (g *signal) judgeMark(s *sheet, v float64) float64 {
	width := max(g.high-g.low, 0.01*max(-g.low, g.high))
	switch distance := max(g.low-v, v-g.high); {
	case distance > 10*width:
		s.noteOnce("warning: %s: %g lies far outside the other readings, "+
			"so it and any more like it count as lost samples; see --missing", s.Where(), v)
		return math.NaN()
	case distance > width/2:
		s.noteOnce("warning: %s: %g is taken for a reading: if it marks a lost sample, add --missing %[2]g", s.Where(), v)
	}
	return v
}
