package recordings

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// backlogChunks bounds what is kept in memory while the file cannot be
// written: 131,072 steps, in 4 MB.
const backlogChunks = 32

// destination is where a ledger commits to.
type destination interface {
	// create makes the file, with its first rows in it.
	create(rows []row) error
	// put stores all of the rows, in place of any with their ids, or none.
	put(rows []row) error
	close() error
}

// ledger turns steps and events into rows, and keeps account of which have
// been stored and which were lost.
type ledger struct {
	to      destination
	created bool
	header  Header
	kind    quantum.Kind

	progress progress
	stored   int64 // every step up to this one is in the file, or in a gap
	changed  bool
	failure  error // of the last commit

	latest checkpoint // after step progress.Steps
	tally  tally
	drafts []*draft // with steps yet to be stored, oldest first
	open   *draft   // the one that is filling, if any
	spare  []*draft
	events []engine.Event // yet to be stored; the last has the id progress.Events
}

// draft is a chunk on its way to the file.
type draft struct {
	chunk
	summaries              summaries
	chunkData, summaryData []byte
}

func newLedger(to destination, run Run) *ledger {
	e := run.Experiment
	return &ledger{
		to: to, kind: e.Model.Detector.Kind, latest: checkpoint{State: e.Initial.State()},
		progress: progress{Controller: experiment.Off},
		header: Header{
			Version: formatVersion, Dimension: 2, Inputs: 1, Outputs: 1,
			Name: e.Name, Experiment: e.TOML(), Seed: run.Seed, StepLimit: run.StepLimit, Device: run.Device, Hardware: run.Hardware,
			Controller: engine.ControllerInfo{Name: experiment.Off}, Started: time.Now(),
		},
	}
}

func (l *ledger) addEvent(e engine.Event) {
	if e.Controller != nil {
		if _, err := json.Marshal(e.Controller); err != nil { // an infinite parameter must not stop the recording
			e.Controller = &engine.ControllerInfo{Name: e.Controller.Name, Hash: e.Controller.Hash}
		}
		l.progress.Controller = e.Controller.Name
		if e.Step == 0 {
			l.header.Controller = *e.Controller
		}
	}
	l.events = append(l.events, e)
	l.progress.Events++
	l.changed = true
}

func (l *ledger) addStep(step *engine.Step) {
	// A chunk starts from the step before it, so after lost steps the record
	// resumes at the next chunk's start.
	if step.N != l.progress.Steps+1 {
		l.open = nil
	} else if (step.N-1)%chunkSteps == 0 {
		l.startChunk(step.N)
	}
	if l.open == nil {
		l.lose(l.progress.Steps+1, step.N, errBehind)
	} else {
		l.open.add(step)
		l.open.summaries.add(step)
		if len(l.drafts) == 0 {
			l.drafts = append(l.drafts, l.open)
		}
	}
	l.tally.add(l.kind, step.DY, step.Flags)
	l.progress.Steps, l.latest, l.changed = step.N, checkpointOf(step), true
}

func (l *ledger) startChunk(first int64) {
	if len(l.drafts) == backlogChunks {
		l.abandon(1)
	}
	if len(l.spare) == 0 {
		l.spare = append(l.spare, new(draft))
	}
	l.open, l.spare = l.spare[len(l.spare)-1], l.spare[:len(l.spare)-1]
	l.open.chunkHead = chunkHead{First: first, Start: l.latest, End: l.latest, Before: l.tally}
	l.open.summaries = summaries{}
	l.drafts = append(l.drafts, l.open)
}

// abandon gives up on the n oldest drafts.
func (l *ledger) abandon(n int) {
	for _, d := range l.drafts[:n] {
		l.lose(max(d.First, l.stored+1), d.last(), l.failure)
	}
	l.spare = append(l.spare, l.drafts[:n]...)
	l.drafts = slices.Delete(l.drafts, 0, n)
}

func (l *ledger) lose(first, last int64, why error) {
	if first > last {
		return
	}
	gap, gaps := Gap{First: first, Last: last, Reason: why.Error()}, l.progress.Gaps
	if n := len(gaps); n > 0 && gaps[n-1].joins(gap) {
		gaps[n-1].Last = last
	} else {
		l.progress.Gaps = append(gaps, gap)
	}
}

// commit stores all that is new.
func (l *ledger) commit() error {
	if l.changed && l.progress.Steps > 0 {
		l.failure = l.store()
	}
	return l.failure
}

func (l *ledger) store() error {
	if err := l.create(); err != nil {
		return err
	}
	rows, err := l.rows()
	if err != nil {
		return err
	}
	if err := l.to.put(rows); err != nil {
		return err
	}
	for _, d := range l.drafts {
		if d != l.open {
			l.spare = append(l.spare, d)
		}
	}
	if l.open != nil && l.open.Steps == chunkSteps {
		l.spare, l.open = append(l.spare, l.open), nil
	}
	l.stored, l.drafts, l.events, l.changed = l.progress.Steps, l.drafts[:0], nil, false
	return nil
}

func (l *ledger) create() error {
	if l.created {
		return nil
	}
	header, headerErr := jsonRow(headerTable, 1, l.header)
	empty, emptyErr := jsonRow(progressTable, 1, progress{Controller: l.header.Controller.Name})
	if err := errors.Join(headerErr, emptyErr); err != nil {
		return err
	}
	err := l.to.create([]row{header, empty})
	l.created = err == nil
	return err
}

func (l *ledger) rows() ([]row, error) {
	var rows []row
	for _, d := range l.drafts {
		d.chunkData, d.summaryData = d.encode(d.chunkData), d.summaries.encode(d.summaryData, &d.chunkHead)
		rows = append(rows, row{chunksTable, chunkOf(d.First), d.chunkData}, row{summariesTable, chunkOf(d.First), d.summaryData})
	}
	for i, e := range l.events {
		event, err := jsonRow(eventsTable, l.progress.Events-int64(len(l.events)-1-i), e)
		if err != nil {
			return nil, err
		}
		rows = append(rows, event)
	}
	progress, err := jsonRow(progressTable, 1, l.progress)
	return append(rows, progress), err
}

// finish ends a run whose newest dropped step, if it had any, was the one given.
func (l *ledger) finish(dropped int64) error {
	l.lose(l.progress.Steps+1, dropped, errBehind)
	l.progress.Steps = max(l.progress.Steps, dropped)
	l.progress.Finished, l.changed = true, true
	err := l.commit()
	if err != nil {
		// Where the steps do not fit, the word that they are missing may.
		l.abandon(len(l.drafts))
		_ = l.commit() // err says why not
		err = fmt.Errorf("the end of the run could not be recorded: %w", err)
	}
	if l.created {
		err = errors.Join(err, l.to.close())
	}
	return err
}
