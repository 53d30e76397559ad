package recordings

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// Reader reads a recording as it stood when it was opened or last refreshed.
// It is for one goroutine at a time, but any may close it.
type Reader struct {
	store       *store
	header      Header
	experiment  *experiment.Experiment
	progress    progress
	progressErr error // why progress had to be guessed, if it had

	events     []engine.Event
	eventsRead int64 // the highest id that was looked for
	models     []model
	start      []float64           // the checkpoint before the first step, once it is needed
	spare      *quantum.Propagator // that no iteration is using; making one takes time
}

// Open opens a recording, which may still be being written. It refuses a file
// that is foreign, truncated or of a newer format. Damage within a file is
// reported when it is met, and leaves the rest readable.
func Open(path string) (*Reader, error) {
	s, err := openStore(path)
	if err != nil {
		return nil, fault.Inputf("%s %w", path, err)
	}
	r := &Reader{store: s}
	if err := r.readHeader(); err != nil {
		return nil, errors.Join(fault.Inputf("%s %w", path, err), s.close())
	}
	r.Refresh()
	return r, nil
}

func (r *Reader) readHeader() error {
	var stored headerRow
	err := r.store.getJSON(headerTable, 1, &stored)
	r.header = stored.Header
	h := &r.header
	h.Experiment = cmp.Or(stored.Source, h.Experiment)
	switch {
	case err != nil:
		return fmt.Errorf("has a damaged header: %w; restore it from a copy", err)
	case h.Version > formatVersion:
		return newerError(h.Version)
	case h.Version != r.store.version:
		return errHeader
	case h.Version == 1 && (h.Dimension != 2 || h.Inputs != 1 || h.Outputs != 1):
		return fmt.Errorf("is of a system with %d levels, %d inputs and %d outputs, "+
			"and this qconsole knows format 1 only with 2, 1 and 1: install a newer qconsole", h.Dimension, h.Inputs, h.Outputs)
	}
	r.experiment, err = experiment.Parse(h.Name, h.Experiment)
	if err != nil {
		return fmt.Errorf("holds an experiment that this qconsole cannot read, so may need a newer one: %w", err)
	}
	if h.Version == 1 {
		h.CheckpointSteps = 0 // a field that format 1 does not know
	}
	if !h.describes(r.experiment) {
		return errHeader
	}
	return nil
}

var errHeader = errors.New("has a damaged header, which contradicts the rest: restore it from a copy")

func (r *Reader) newChunk() *chunk { return newChunk(layout{r.header.Version, r.experiment}) }

// Refresh takes in what has been recorded since Open or the last Refresh.
func (r *Reader) Refresh() {
	if r.progress.Finished || !r.store.isOpen() {
		return
	}
	var p progress
	r.progressErr = r.store.getJSON(progressTable, 1, &p)
	if r.progressErr == nil && !r.plausible(p) {
		r.progressErr = errLayout
	}
	if r.progressErr != nil {
		p = r.guessProgress()
	}
	r.progress = p
}

// plausible reports whether a file of this size could hold so much. That
// bounds the search for rows that are not there.
func (r *Reader) plausible(p progress) bool {
	const maxSteps = 1 << 48
	held := p.Steps
	for _, gap := range p.Gaps {
		if gap.First < 1 || gap.Last < gap.First || gap.Last > p.Steps {
			return false
		}
		held -= gap.Last - gap.First + 1
	}
	room := r.store.bytes()
	return 0 <= held && held <= room*chunkSteps/64 && p.Steps < maxSteps && 0 <= p.Events && p.Events <= room
}

// guessProgress works the progress out from the last rows of the tables.
func (r *Reader) guessProgress() progress {
	p := progress{Controller: r.header.Controller.Name}
	if id, err := r.store.lastID(chunksTable); err == nil && id >= 0 {
		p.Steps = (id + 1) * chunkSteps
		if c := r.newChunk(); r.readChunk(id, c) == nil {
			p.Steps = c.last()
		}
	}
	if id, err := r.store.lastID(eventsTable); err == nil {
		p.Events = max(id, 0)
	}
	if !r.plausible(p) {
		return r.progress
	}
	return p
}

func (r *Reader) readChunk(id int64, c *chunk) error {
	data, err := r.store.get(chunksTable, id)
	if err != nil {
		return err
	}
	return c.decode(id, data)
}

// Header returns what was known at the run's first step.
func (r *Reader) Header() Header { return r.header }

// Experiment returns the experiment that was run.
func (r *Reader) Experiment() *experiment.Experiment { return r.experiment }

// Length returns the number of steps, those in gaps included.
func (r *Reader) Length() int64 { return r.progress.Steps }

// ChunkSteps returns how many steps share one stored state of the filter.
// Reading is cheapest from one step past a multiple of it.
func (r *Reader) ChunkSteps() int64 { return max(r.header.CheckpointSteps, chunkSteps) }

// Finished reports whether the run ended in good order. It is false while the
// run goes on, and after a kill.
func (r *Reader) Finished() bool { return r.progress.Finished }

// Live reports whether the run is still going, even if paused. It stays true for a
// few seconds after a kill.
func (r *Reader) Live() bool {
	if r.Finished() || !r.store.isOpen() {
		return false
	}
	log, err := os.Stat(r.store.path + logSuffix)
	return err == nil && time.Since(log.ModTime()).Abs() < 15*commitEvery
}

// LastController returns the name of the controller that was last in charge.
func (r *Reader) LastController() string { return r.progress.Controller }

// Gaps returns the stretches that could not be recorded.
func (r *Reader) Gaps() []Gap { return slices.Clone(r.progress.Gaps) }

// Events returns the events, oldest first and read-only. If some are damaged,
// it returns the others and an error.
func (r *Reader) Events() ([]engine.Event, error) {
	for _, data := range r.store.scan(eventsTable, r.eventsRead+1, r.progress.Events) {
		var e engine.Event
		if json.Unmarshal(data, &e) == nil && e.Step >= 0 && (len(r.events) == 0 || e.Step >= r.events[len(r.events)-1].Step) {
			r.events = append(r.events, e)
			if e.Kind == engine.ModelEvent {
				r.models = append(r.models, model{after: e.Step, settings: e.Settings})
			}
		}
	}
	if !r.store.isOpen() {
		return slices.Clip(r.events), errReaderClosed
	}
	r.eventsRead = max(r.eventsRead, r.progress.Events)
	var err error
	if lost := r.eventsRead - int64(len(r.events)); lost > 0 {
		err = fmt.Errorf("%d of the %d events are damaged", lost, r.eventsRead)
	}
	if r.progressErr != nil {
		err = errors.Join(err, fmt.Errorf("the count of steps and events is damaged, so some may be missing at the end: %w", r.progressErr))
	}
	return slices.Clip(r.events), err
}

// Close releases the file. After it, steps read as a gap, and Events and Verify
// fail. Further calls do nothing.
func (r *Reader) Close() error {
	if r.store == nil || r.store.closed.Swap(true) {
		return nil
	}
	err := r.store.close()
	if hasLog(r.store.path) {
		// A writer cannot remove its log while a reader is there.
		mergeLogIfFinished(r.store.path)
	}
	return err
}

func mergeLogIfFinished(path string) {
	s, err := openStore(path)
	if err != nil {
		return
	}
	var p progress
	if errors.Join(s.getJSON(progressTable, 1, &p), s.close()) == nil && p.Finished {
		_ = mergeLog(path) // left to the next reader, or the folder is read-only
	}
}
