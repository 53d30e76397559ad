package recordings

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// backlogChunks bounds what is kept in memory while the file cannot be
// written: 131,072 steps.
const backlogChunks = 32

// destination is where a batch commits to.
type destination interface {
	// create makes the file, with its first rows in it.
	create(version int, rows []row) error
	// put stores all of the rows, in place of any with their ids, or none.
	put(rows []row) error
	// touch shows that the run is still going.
	touch()
	close() error
}

// batch holds the steps and events that the next commit will store as rows,
// and keeps track of those that were lost.
type batch struct {
	to      destination
	created bool
	header  Header
	layout  layout

	progress progress
	stored   int64 // every step up to this one is in the file, or in a gap
	changed  bool
	failure  error // of the last commit

	latest   boundary // after step progress.Steps
	tally    tally
	pending  []*pendingChunk // with steps yet to be stored, oldest first
	open     *pendingChunk   // the one that is filling, if any
	spare    []*pendingChunk
	overview overview
	extras   []row          // checkpoints and overviews yet to be stored
	events   []engine.Event // yet to be stored; the last has the id progress.Events
}

// pendingChunk is a chunk on its way to the file.
type pendingChunk struct {
	*chunk
	chunkData, summaryData []byte
}

func newBatch(to destination, header Header, e *experiment.Experiment) *batch {
	return &batch{
		to: to, header: header, layout: layout{header.Version, e},
		latest: boundary{State: e.System.Initial.Qubit()}, progress: progress{Controller: experiment.Off},
	}
}

// addCheckpoint takes what the filter knew after a chunk's last step.
func (b *batch) addCheckpoint(step int64, checkpoint []float64) {
	data, _ := binary.Append(nil, little, checkpoint) // fails only for types of no fixed size
	b.extras = append(b.extras, row{checkpointsTable, chunkOf(step + 1), data})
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

func (b *batch) addFrame(f *engine.Frame) {
	// A chunk starts from the step before it, so after lost steps the record
	// resumes at the next chunk's start.
	if f.N != b.progress.Steps+1 {
		b.open = nil
	} else if (f.N-1)%chunkSteps == 0 {
		b.startChunk(f.N)
	}
	if b.open == nil {
		b.addGap(b.progress.Steps+1, f.N, errBehind)
	} else {
		b.open.add(f)
		if b.open.Steps == chunkSteps {
			b.summariseFull(b.open)
		}
		if len(b.pending) == 0 {
			b.pending = append(b.pending, b.open)
		}
	}
	b.tally.add(b.layout.experiment.Inputs, f)
	b.progress.Steps, b.latest, b.changed = f.N, boundaryAfter(f), true
}

func (b *batch) summariseFull(c *pendingChunk) {
	c.summaryData = c.summarise(c.summaryData)
	if b.header.Version > 1 {
		if overview, complete := b.overview.add(c.First, c.summaryData); complete {
			b.extras = append(b.extras, overview)
		}
	}
}

func (b *batch) startChunk(first int64) {
	if len(b.pending) == backlogChunks {
		b.dropOldest(1)
	}
	if len(b.spare) == 0 {
		b.spare = append(b.spare, &pendingChunk{chunk: newChunk(b.layout)})
	}
	b.open, b.spare = b.spare[len(b.spare)-1], b.spare[:len(b.spare)-1]
	b.open.chunkHead = chunkHead{First: first, Start: b.latest, End: b.latest, Before: b.tally}
	b.pending = append(b.pending, b.open)
}

// dropOldest turns the n oldest pending chunks into a gap.
func (b *batch) dropOldest(n int) {
	for _, c := range b.pending[:n] {
		b.addGap(max(c.First, b.stored+1), c.last(), b.failure)
		b.extras = slices.DeleteFunc(b.extras, func(r row) bool {
			return r.table == checkpointsTable && r.id <= chunkOf(c.First) || r.table == overviewsTable && r.id <= c.First/overviewSteps
		})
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
	b.stored, b.pending, b.extras, b.events, b.changed = b.progress.Steps, b.pending[:0], nil, nil, false
	return nil
}

func (b *batch) create() error {
	if b.created {
		return nil
	}
	header, headerErr := jsonRow(headerTable, 1, newHeaderRow(b.header, b.layout.experiment))
	empty, emptyErr := jsonRow(progressTable, 1, progress{Controller: b.header.Controller.Name})
	if err := errors.Join(headerErr, emptyErr); err != nil {
		return err
	}
	err := b.to.create(b.header.Version, []row{header, empty})
	b.created = err == nil
	return err
}

func (b *batch) rows() ([]row, error) {
	var rows []row
	for _, c := range b.pending {
		c.chunkData = c.encode(c.chunkData)
		if c.Steps < chunkSteps {
			c.summaryData = c.summarise(c.summaryData)
		}
		rows = append(rows, row{chunksTable, chunkOf(c.First), c.chunkData}, row{summariesTable, chunkOf(c.First), c.summaryData})
	}
	rows = append(rows, b.extras...)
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
		b.extras = nil
		_ = b.commit() // if this fails too, err already has the reason
		err = fmt.Errorf("the end of the run could not be recorded: %w", err)
	}
	if b.created {
		err = errors.Join(err, b.to.close())
	}
	return err
}
