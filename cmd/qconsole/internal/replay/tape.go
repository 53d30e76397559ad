// Package replay plays recordings to a screen, with what another model or
// another controller makes of them, and tests controllers against them.
package replay

import (
	"errors"
	"runtime"
	"sync"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings"
)

const (
	// refreshEvery is how often a tape looks for new steps in an unfinished run.
	refreshEvery = 200 * time.Millisecond
	// windPatience is how long Wind waits for the filter, and workSlice how long work
	// in the background keeps a screen waiting.
	windPatience = 20 * time.Millisecond
	workSlice    = time.Millisecond
)

// Tape is the [feed.Smoother] of a recording. It draws the charts from what is
// stored, and leaves what takes longer to a goroutine: the state of a large system,
// and whatever depends on the whole run.
type Tape struct {
	mu        sync.Mutex
	about     feed.About
	recording *recordings.Reader
	refreshed time.Time
	closed    bool
	wake      chan struct{} // tells the goroutine that there may be work
	workErr   error         // why the goroutine stopped

	events    []engine.Event
	eventsErr error
	shotEnds  []int64 // of a lab file: the last step of every shot but the last

	series   *feed.Series
	pages    *pages
	columns  [feed.MaxColumns + 1]cachedColumn
	whatIf   *overlay // nil if there is none
	smoothed *overlay

	head     playHead
	follower *follower
	survey   *survey
	samples  recentSamples
}

// Open opens a recording, with the play head at its start.
func Open(path string) (*Tape, error) {
	t, err := openIdle(path)
	if err == nil {
		t.start()
	}
	return t, err
}

// openIdle returns a tape that has yet to start.
func openIdle(path string) (*Tape, error) {
	recording, err := recordings.Open(path)
	if err != nil {
		return nil, err
	}
	e := recording.Experiment()
	t := &Tape{
		about:     feed.About{Experiment: e, Recording: path, ShotSteps: recording.Header().ShotSteps},
		recording: recording, refreshed: time.Now(), wake: make(chan struct{}, 1),
		series: feed.SeriesOf(e), pages: newPages(recording),
	}
	t.events, t.eventsErr = recording.Events()
	if t.follower, err = newFollower(recording); err != nil {
		return nil, errors.Join(err, recording.Close())
	}
	return t, nil
}

func (t *Tape) start() {
	t.survey = newSurvey(t.about)
	t.moveHead(0)
	go func() {
		for range t.wake {
			for t.workBriefly() {
				runtime.Gosched() // so that a screen that waits for the lock gets it
			}
		}
	}()
}

// workBriefly does a little of what is left to do, and reports whether there is more.
func (t *Tape) workBriefly() (more bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed || t.workErr != nil {
		return false
	}
	t.workErr = fault.Catch(func() { more = !t.follower.follow(&t.head.status, workSlice) || t.survey.advance(t.recording) })
	return more
}

func (t *Tape) workInBackground() {
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

// About implements [feed.Source].
func (t *Tape) About() feed.About { return t.about }

// Length implements [feed.Tape].
func (t *Tape) Length() int64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	// A what-if covers only the steps that there were when it was made.
	if !t.closed && t.whatIf == nil && !t.recording.Finished() && time.Since(t.refreshed) >= refreshEvery {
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
	if t.closed || step == t.head.status.Step {
		return
	}
	t.moveHead(step)
	patience := windPatience
	if t.about.Experiment.Model != nil {
		patience = time.Minute // one atom is always worth waiting for
	}
	t.follower.follow(&t.head.status, patience)
	t.workInBackground()
}

// Snapshot implements [feed.Source]. Its columns stop at the play head, unless
// the view ends after it.
func (t *Tape) Snapshot(view feed.View, dst *feed.Snapshot) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return
	}
	t.workInBackground()
	if view.Samples {
		t.samples.fill(t.recording, t.head.status.Step, dst)
	}
	t.survey.shots.Fill(view, dst)
	t.fillHead(view, dst)

	limit := dst.Status.Step
	if view.End > limit {
		limit = t.recording.Length()
	}
	first, columns := view.Range(limit)
	dst.First, dst.Columns = first, t.series.Columns(dst.Columns, columns)
	for i, column := range dst.Columns {
		copy(column, t.column(view, first+int64(i), limit))
	}

	dst.Events, dst.Problem = t.events, ""
	if gap := t.pages.gapWithin(first<<view.Zoom+1, min((first+int64(columns))<<view.Zoom, limit)); gap != nil {
		dst.Problem = gap.Error()
	} else if err := errors.Join(t.workErr, t.eventsErr); err != nil {
		dst.Problem = err.Error()
	} else if t.follower.isLost() {
		dst.Problem = "the state is unknown from a gap until it is next stored"
	}
}

// Close implements [feed.Tape].
func (t *Tape) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil
	}
	t.closed = true
	close(t.wake)
	t.follower.stop()
	return errors.Join(t.whatIf.close(), t.smoothed.close(), t.recording.Close())
}
