package export

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/recordings"
)

const (
	figureColumns = 1200 // about one to a pixel
	// smoothColumns is how many points a noisy series is averaged down to.
	smoothColumns = 150
)

// sketch is a stretch of a run, cut down to what a figure can show.
type sketch struct {
	series  *feed.Series
	times   []float64 // of the middle of each column
	columns []feed.Column
}

func (j *job) writeFigure(w io.Writer) error {
	first := max(j.From, 1)
	if j.To <= first {
		return fault.Inputf("a figure needs at least two steps: widen --from and --to")
	}
	e, header, events := j.recording.Experiment(), j.recording.Header(), slices.Clone(j.events())
	width := (j.To-first)/figureColumns + 1
	s := sketch{series: feed.SeriesOf(e)}
	s.columns = s.series.Columns(nil, int((j.To-first)/width+1))
	for from := first; from <= j.To; from += width {
		s.times = append(s.times, float64(from+min(from+width-1, j.To))/2*e.System.Dt)
	}
	for f, err := range j.recording.StoredFrames(first, j.To) {
		if err == nil {
			s.series.Add(s.columns[(f.N-first)/width], f)
			if err := j.interrupted(f.N); err != nil {
				return err
			}
		} else if gap := new(recordings.Gap); errors.As(err, &gap) {
			events = append(events, j.noteGap(gap))
		}
	}

	states, leftOut := s.statePanels(e)
	if leftOut != nil {
		j.Problems = append(j.Problems, "the figure has no room for "+strings.Join(leftOut, ", ")+": export a table to plot those")
	}
	panels := slices.Concat(states, s.coarser().inputPanels(e), []figure.Panel{s.controlPanel(e)})
	bottom := &panels[len(panels)-1]
	bottom.Marks = marks(events, e.System.Dt, s.times)
	for _, mark := range bottom.Marks {
		for i := range panels[:len(panels)-1] {
			panels[i].Marks = append(panels[i].Marks, figure.Mark{X: mark.X})
		}
	}
	title := fmt.Sprintf("%s on %s, steps %d to %d", header.Name, header.Device, j.From, j.To)
	return figure.Figure{Title: title, Panels: panels}.Write(w, j.Format)
}

// marks moves events from the very ends of the range onto its first and last
// points, where they can be seen.
func marks(events []engine.Event, dt float64, times []float64) (marks []figure.Mark) {
	slices.SortStableFunc(events, byStep)
	for _, e := range events {
		at := min(max(float64(e.Step)*dt, times[0]), times[len(times)-1])
		marks = append(marks, figure.Mark{X: at, Label: label(e)})
	}
	return marks
}

// band draws the mean in a band from the least value to the greatest.
func (s sketch) band(name string, colour figure.Colour, role feed.Role, i int) figure.Series {
	out := s.line(name, colour, role, i, 1)
	for _, column := range s.columns {
		span := column[s.series.Index(role, i)]
		low, high := float64(span.Min), float64(span.Max)
		if span.Count == 0 {
			low, high = math.NaN(), math.NaN()
		}
		out.Low, out.High = append(out.Low, low), append(out.High, high)
	}
	return out
}

// line draws the mean alone, times a scale.
func (s sketch) line(name string, colour figure.Colour, role feed.Role, i int, scale float64) figure.Series {
	out := figure.Series{Name: name, Colour: colour, X: s.times}
	for _, column := range s.columns {
		out.Y = append(out.Y, column[s.series.Index(role, i)].Mean()*scale)
	}
	return out
}

// coarser merges columns until there are about smoothColumns. Its ends stay put,
// so that the panels' time axes agree.
func (s sketch) coarser() (merged sketch) {
	n, groups := len(s.columns), min(len(s.columns), smoothColumns)
	merged = sketch{s.series, make([]float64, groups), s.series.Columns(nil, groups)}
	for g := range groups {
		from, to := g*n/groups, (g+1)*n/groups
		for i := from; i < to; i++ {
			merged.columns[g].Merge(s.columns[i])
		}
		merged.times[g] = (s.times[from] + s.times[to-1]) / 2
	}
	merged.times[0], merged.times[groups-1] = s.times[0], s.times[n-1]
	return merged
}
