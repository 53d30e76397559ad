package export

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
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
	series, frame := feed.SeriesOf(e), engine.NewFrame(e)
	s := sketch{columns: series.Columns(nil, int((j.To-first)/width+1))}
	for from := first; from <= j.To; from += width {
		s.times = append(s.times, float64(from+min(from+width-1, j.To))/2*e.Model.Dt)
	}
	for step, err := range j.recording.Steps(first, j.To) {
		if err == nil {
			frame.SetStep(step)
			series.Add(s.columns[(step.N-first)/width], frame)
			if err := j.interrupted(step.N); err != nil {
				return err
			}
		} else if gap := new(recordings.Gap); errors.As(err, &gap) {
			events = append(events, j.noteGap(gap))
		}
	}

	state := figure.Panel{YLabel: "filtered state", YMin: -1, YMax: 1, Series: []figure.Series{
		s.series("y", figure.Y, series.Index(feed.Observed, 1)), s.series("x", figure.X, series.Index(feed.Observed, 0)), s.series("z", figure.Z, series.Index(feed.Observed, 2)),
	}}
	if plant := s.series("plant z", figure.Muted, series.Index(feed.Truth, 2)); slices.ContainsFunc(plant.Y, func(z float64) bool { return !math.IsNaN(z) }) {
		plant.Low, plant.High = nil, nil
		state.Series = slices.Insert(state.Series, 0, plant)
	}
	smooth, perTime := s.coarser(series), 1/e.Model.Dt
	observation := figure.Panel{YLabel: "mean dy/dt", Series: []figure.Series{
		smooth.rate("observed", figure.Observation, series.Index(feed.Sample, 0), perTime), smooth.rate("predicted", figure.Muted, series.Index(feed.Predicted, 0), perTime),
	}}
	if e.Model.Detector.Kind == quantum.Counting {
		observation.YLabel = "click rate"
	}
	control := figure.Panel{XLabel: "t", YLabel: "control u", Series: []figure.Series{s.series("", figure.Control, series.Index(feed.Control, 0))}}
	if e.Unit != "" {
		control.XLabel += " / " + e.Unit
	}
	control.Marks = marks(events, e.Model.Dt, s.times)
	for _, mark := range control.Marks {
		mark.Label = ""
		state.Marks, observation.Marks = append(state.Marks, mark), append(observation.Marks, mark)
	}
	title := fmt.Sprintf("%s on %s, steps %d to %d", header.Name, header.Device, j.From, j.To)
	return figure.Figure{Title: title, Panels: []figure.Panel{state, observation, control}}.Write(w, j.Format)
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

// series draws the mean in a band from the least value to the greatest.
func (s sketch) series(name string, colour figure.Colour, which int) figure.Series {
	out := figure.Series{Name: name, Colour: colour, X: s.times}
	for i := range s.columns {
		span := s.columns[i][which]
		low, high := float64(span.Min), float64(span.Max)
		if span.Count == 0 {
			low, high = math.NaN(), math.NaN()
		}
		out.Y, out.Low, out.High = append(out.Y, span.Mean()), append(out.Low, low), append(out.High, high)
	}
	return out
}

// rate draws the mean alone, since the extremes of raw noise say nothing.
func (s sketch) rate(name string, colour figure.Colour, which int, perTime float64) figure.Series {
	out := figure.Series{Name: name, Colour: colour, X: s.times}
	for i := range s.columns {
		out.Y = append(out.Y, s.columns[i][which].Mean()*perTime)
	}
	return out
}

// coarser merges columns until there are about smoothColumns. Its ends stay put,
// so that the panels' time axes agree.
func (s sketch) coarser(series *feed.Series) (merged sketch) {
	n, groups := len(s.columns), min(len(s.columns), smoothColumns)
	merged = sketch{make([]float64, groups), series.Columns(nil, groups)}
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
