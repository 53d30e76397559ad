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

// destination is where a batch commits to.
type destination interface {
	// create makes the file, with its first rows in it.
	create(rows []row) error
	// put stores all of the rows, in place of any with their ids, or none.
	put(rows []row) error
	close() error
}

// batch holds the steps and events that the next commit will store as rows,
// and keeps track of those that were lost.
type batch struct {
	to      destination
	created bool
	header  Header
	kind    quantum.Kind

	progress progress
	stored   int64 // every step up to this one is in the file, or in a gap
	changed  bool
	failure  error // of the last commit

	latest  checkpoint // after step progress.Steps
	tally   tally
	pending []*pendingChunk // with steps yet to be stored, oldest first
	open    *pendingChunk   // the one that is filling, if any
	spare   []*pendingChunk
	events  []engine.Event // yet to be stored; the last has the id progress.Events
}

// pendingChunk is a chunk on its way to the file.
type pendingChunk struct {
	chunk
	summaries              summaries
	chunkData, summaryData []byte
}

func newBatch(to destination, run Run) *batch {
	e := run.Experiment
	return &batch{
		to: to, kind: e.Model.Detector.Kind, latest: checkpoint{State: e.Initial.State()},
		progress: progress{Controller: experiment.Off},
		header: Header{
			Version: formatVersion, Dimension: 2, Inputs: 1, Outputs: 1,
			Name: e.Name, Experiment: e.TOML(), Seed: run.Seed, StepLimit: run.StepLimit, Device: run.Device, Hardware: run.Hardware,
			Controller: engine.ControllerInfo{Name: experiment.Off}, Started: time.Now(),
		},
	}
}

func (b *batch) addEvent(e engine.Event) {
	if e.Controller != nil {
		if _, err := json.Marshal(e.Controller); err != nil { // an infinite parameter must not stop the recording
			e.Controller = &engine.ControllerInfo{Name: e.Controller.Name, Hash: e.Controller.Hash}
		}
		b.progress.Controller = e.Controller.Name
		if e.Step == 0 {
			b.header.Controller = *e.Controller
		}
	}
	b.events = append(b.events, e)
	b.progress.Events++
	b.changed = true
}

func (b *batch) addStep(step *engine.Step) {
	// A chunk starts from the step before it, so after lost steps the record
	// resumes at the next chunk's start.
	if step.N != b.progress.Steps+1 {
		b.open = nil
	} else if (step.N-1)%chunkSteps == 0 {
		b.startChunk(step.N)
	}
	if b.open == nil {
		b.addGap(b.progress.Steps+1, step.N, errBehind)
	} else {
		b.open.add(step)
		b.open.summaries.add(step)
		if len(b.pending) == 0 {
			b.pending = append(b.pending, b.open)
		}
	}
	b.tally.add(b.kind, step.DY, step.Flags)
	b.progress.Steps, b.latest, b.changed = step.N, checkpointOf(step), true
}

func (b *batch) startChunk(first int64) {
	if len(b.pending) == backlogChunks {
		b.dropOldest(1)
	}
	if len(b.spare) == 0 {
		b.spare = append(b.spare, new(pendingChunk))
	}
	b.open, b.spare = b.spare[len(b.spare)-1], b.spare[:len(b.spare)-1]
	b.open.chunkHead = chunkHead{First: first, Start: b.latest, End: b.latest, Before: b.tally}
	b.open.summaries = summaries{}
	b.pending = append(b.pending, b.open)
}

// dropOldest turns the n oldest pending chunks into a gap.
func (b *batch) dropOldest(n int) {
	for _, c := range b.pending[:n] {
		b.addGap(max(c.First, b.stored+1), c.last(), b.failure)
	}
	b.spare = append(b.spare, b.pending[:n]...)
	b.pending = slices.Delete(b.pending, 0, n)
}

func (b *batch) addGap(first, last int64, why error) {
	if first > last {
		return
	}
	gap, gaps := Gap{First: first, Last: last, Reason: why.Error()}, b.progress.Gaps
	if n := len(gaps); n > 0 && gaps[n-1].joins(gap) {
		gaps[n-1].Last = last
	} else {
		b.progress.Gaps = append(gaps, gap)
	}
}

// commit stores all that is new.
func (b *batch) commit() error {
	if b.changed && b.progress.Steps > 0 {
		b.failure = b.store()
	}
	return b.failure
}

func (b *batch) store() error {
	if err := b.create(); err != nil {
		return err
	}
	rows, err := b.rows()
	if err != nil {
		return err
	}
	if err := b.to.put(rows); err != nil {
		return err
	}
	for _, c := range b.pending {
		if c != b.open {
			b.spare = append(b.spare, c)
		}
	}
	if b.open != nil && b.open.Steps == chunkSteps {
		b.spare, b.open = append(b.spare, b.open), nil
	}
	b.stored, b.pending, b.events, b.changed = b.progress.Steps, b.pending[:0], nil, false
	return nil
}

func (b *batch) create() error {
	if b.created {
		return nil
	}
	header, headerErr := jsonRow(headerTable, 1, b.header)
	empty, emptyErr := jsonRow(progressTable, 1, progress{Controller: b.header.Controller.Name})
	if err := errors.Join(headerErr, emptyErr); err != nil {
		return err
	}
	err := b.to.create([]row{header, empty})
	b.created = err == nil
	return err
}

func (b *batch) rows() ([]row, error) {
	var rows []row
	for _, c := range b.pending {
		c.chunkData, c.summaryData = c.encode(c.chunkData), c.summaries.encode(c.summaryData, &c.chunkHead)
		rows = append(rows, row{chunksTable, chunkOf(c.First), c.chunkData}, row{summariesTable, chunkOf(c.First), c.summaryData})
	}
	for i, e := range b.events {
		event, err := jsonRow(eventsTable, b.progress.Events-int64(len(b.events)-1-i), e)
		if err != nil {
			return nil, err
		}
		rows = append(rows, event)
	}
	progress, err := jsonRow(progressTable, 1, b.progress)
	return append(rows, progress), err
}

// finish ends a run of the given length. Steps that never arrived become a gap.
func (b *batch) finish(steps int64) error {
	b.addGap(b.progress.Steps+1, steps, errBehind)
	b.progress.Steps = max(b.progress.Steps, steps)
	b.progress.Finished, b.changed = true, true
	err := b.commit()
	if err != nil {
		// If the disk is full, try to record the gap, which takes less room.
		b.dropOldest(len(b.pending))
		_ = b.commit() // if this fails too, err already has the reason
		err = fmt.Errorf("the end of the run could not be recorded: %w", err)
	}
	if b.created {
		err = errors.Join(err, b.to.close())
	}
	return err
}
