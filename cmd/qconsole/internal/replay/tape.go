// Package replay plays recordings to a screen, with what another model or
// another controller makes of them, and tests controllers against them.
package replay

import (
	"cmp"
	"errors"
	"sync"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/recordings"
)

// refreshEvery is how often a tape looks for new steps in an unfinished run.
const refreshEvery = 200 * time.Millisecond

// Tape is the [feed.Tape] of a recording. Its memory does not grow with the
// number of steps.
type Tape struct {
	mu        sync.Mutex
	about     feed.About
	recording *recordings.Reader
	refreshed time.Time
	closed    bool

	events    []engine.Event
	eventsErr error
	pages     pages
	series    *feed.Series
	frame     *engine.Frame
	columns   [feed.MaxColumns + 1]cachedColumn
	overlay   *overlay // nil if there is none

	head playHead
}

// Open opens a recording, with the play head at its start.
func Open(path string) (*Tape, error) {
	recording, err := recordings.Open(path)
	if err != nil {
		return nil, err
	}
	t := &Tape{
		about:     feed.About{Experiment: recording.Experiment(), Recording: path},
		recording: recording, refreshed: time.Now(), pages: newPages(recording),
		series: feed.SeriesOf(recording.Experiment()), frame: engine.NewFrame(recording.Experiment()),
	}
	t.events, t.eventsErr = recording.Events()
	t.moveHead(0)
	return t, nil
}

// About implements [feed.Source].
func (t *Tape) About() feed.About { return t.about }

// Length implements [feed.Tape].
func (t *Tape) Length() int64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	// An overlay covers only the steps that there were when it was made.
	if !t.closed && t.overlay == nil && !t.recording.Finished() && time.Since(t.refreshed) >= refreshEvery {
		t.recording.Refresh()
		t.events, t.eventsErr = t.recording.Events()
		t.refreshed = time.Now()
	}
	return t.recording.Length()
}

// Wind implements [feed.Tape].
func (t *Tape) Wind(step int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	step = min(max(step, 0), t.recording.Length())
	if !t.closed && step != t.head.status.Step {
		t.moveHead(step)
	}
}

// Snapshot implements [feed.Source]. Its columns stop at the play head, unless
// the view ends after it.
func (t *Tape) Snapshot(view feed.View, dst *feed.Snapshot) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return
	}
	dst.Status, dst.AltLogLik, dst.Events = t.head.status, t.head.altLogLik, t.events
	dst.Status.Ended = t.recording.Finished() && dst.Status.Step == t.recording.Length()
	dst.Trail = append(dst.Trail[:0], t.head.trail...)

	limit := dst.Status.Step
	if view.End > limit {
		limit = t.recording.Length()
	}
	end := min(cmp.Or(max(view.End, 0), limit), limit)
	first, columns := view.Range(limit)
	dst.First, dst.Columns = first, t.series.Columns(dst.Columns, columns)
	for i, column := range dst.Columns {
		copy(column, t.column(view, first+int64(i), limit))
	}

	dst.Problem = ""
	if gap := t.pages.gapWithin(dst.First<<view.Zoom+1, end); gap != nil {
		dst.Problem = gap.Error()
	} else if t.eventsErr != nil {
		dst.Problem = t.eventsErr.Error()
	}
}

// Close implements [feed.Tape].
func (t *Tape) Close() (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil
	}
	t.closed = true
	if t.overlay != nil {
		err = t.overlay.file.Close()
	}
	return errors.Join(err, t.recording.Close())
}
