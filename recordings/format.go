// Package recordings writes and reads recordings of runs: SQLite files named
// *.qrec, whose format is specified in docs/recordings.md.
//
// A recording keeps each step's exact controls and samples, and the filter's
// state every few thousand steps. The states between are computed on reading.
// An experiment that has a Model is recorded in format 1, and any other in format 2.
package recordings

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Extension ends the name of a recording.
const Extension = ".qrec"

const (
	applicationID = 0x51524543 // "QREC"
	formatVersion = 2          // the newest
)

// Every table has the same columns, so one checksum rule covers the file.
const (
	headerTable    = "header"
	progressTable  = "progress"
	eventsTable    = "events"
	chunksTable    = "chunks"
	summariesTable = "summaries"
	// Format 2 adds these.
	checkpointsTable = "checkpoints"
	overviewsTable   = "overviews"

	columns = "(id INTEGER PRIMARY KEY, crc INTEGER NOT NULL, data BLOB NOT NULL)"
)

func tablesOf(version int) []string {
	tables := []string{headerTable, progressTable, eventsTable, chunksTable, summariesTable}
	if version > 1 {
		tables = append(tables, checkpointsTable, overviewsTable)
	}
	return tables
}

// row is one row of a table.
type row struct {
	table string
	id    int64
	data  []byte
}

func checksum(data []byte) int64 { return int64(crc32.ChecksumIEEE(data)) }

func jsonRow(table string, id int64, value any) (row, error) {
	data, err := json.Marshal(value)
	return row{table, id, data}, err
}

// Header is what was known about a run at its first step.
type Header struct {
	Version    int                   `json:"version"`   // of the format
	Dimension  int                   `json:"dimension"` // of the system's Hilbert space
	Inputs     int                   `json:"inputs"`    // channels of observation
	Outputs    int                   `json:"outputs"`   // channels of control
	Name       string                `json:"name"`      // of the experiment
	Experiment string                `json:"experiment"`
	Seed       uint64                `json:"seed"`
	StepLimit  int64                 `json:"step_limit"` // that controllers were told of; 0 if open-ended
	Device     string                `json:"device"`
	Hardware   bool                  `json:"hardware"`
	Controller engine.ControllerInfo `json:"controller"` // later ones are in the events
	Started    time.Time             `json:"started"`
	ShotSteps  int64                 `json:"shot_steps,omitempty"` // as in engine.Config

	// Format 2 adds the rest. The names and the delay repeat the experiment's, for
	// readers that do not parse it.
	Integrator      string   `json:"integrator,omitempty"`       // quantum.Integrator, as it was then
	CheckpointSteps int64    `json:"checkpoint_steps,omitempty"` // from one stored state to the next
	Controls        []string `json:"controls,omitempty"`
	Samples         []string `json:"samples,omitempty"`
	Observables     []string `json:"observables,omitempty"`
	Delay           int      `json:"delay,omitempty"`
}

// headerRow is the header as it is stored.
type headerRow struct {
	Header
	// Source is the experiment as it was given, if Experiment has it respelled for
	// the first release to read.
	Source string `json:"source,omitempty"`
}

func newHeaderRow(h Header, e *experiment.Experiment) headerRow {
	row := headerRow{Header: h}
	if plain, err := e.PlainTOML(); err == nil && plain != h.Experiment {
		row.Experiment, row.Source = plain, h.Experiment
	}
	return row
}

// newHeader describes a run whose filter has checkpoints of so many numbers.
func newHeader(run Run, checkpointLen int) Header {
	e := run.Experiment
	shape := e.System.Shape()
	h := Header{
		Version: 1, Dimension: shape.Levels, Inputs: shape.Inputs, Outputs: shape.Outputs, Name: e.Name, Experiment: e.TOML(),
		Seed: run.Seed, StepLimit: run.StepLimit, ShotSteps: run.ShotSteps, Device: run.Device, Hardware: run.Hardware,
		Controller: engine.ControllerInfo{Name: experiment.Off}, Started: time.Now(),
	}
	if e.Model != nil {
		return h
	}
	h.Version, h.Integrator, h.Delay = 2, quantum.Integrator, e.Control.Delay
	h.Controls, h.Samples, h.Observables = e.OutputNames(), e.InputNames(), e.ObservableNames()
	// Checkpoints may take about a byte and a half a step, and as much again for each
	// observable. Above 64 levels that would make a seek too slow, and the size gives way.
	chunks := 1 + int(float64(8*checkpointLen)/(1.4*float64(chunkSteps*(1+len(h.Observables)))))
	if h.Dimension > 64 {
		chunks = min(chunks, 3)
	}
	h.CheckpointSteps = int64(chunks) * chunkSteps
	return h
}

// describes reports whether the header agrees with its own experiment.
func (h *Header) describes(e *experiment.Experiment) bool {
	if h.Version == 1 {
		return e.Model != nil && h.ShotSteps >= 0
	}
	return e.System.Shape() == quantum.Shape{Levels: h.Dimension, Inputs: h.Inputs, Outputs: h.Outputs} &&
		len(h.Observables) == len(e.Observables) && h.Delay == e.Control.Delay &&
		h.ShotSteps >= 0 && h.CheckpointSteps > 0 && h.CheckpointSteps%chunkSteps == 0
}

// progress is rewritten at every commit. It says what the other tables should
// hold, which is how a reader tells that something has gone from them.
type progress struct {
	Steps      int64  `json:"steps"`
	Events     int64  `json:"events"`
	Controller string `json:"controller"` // the last in charge
	Finished   bool   `json:"finished"`
	Gaps       []Gap  `json:"gaps,omitempty"`
}

// A Gap is a stretch of steps that a recording does not hold.
type Gap struct {
	First   int64  `json:"first"`
	Last    int64  `json:"last"`
	Reason  string `json:"reason"`
	Damaged bool   `json:"damaged,omitempty"` // they were recorded, but cannot be read
}

func (g *Gap) Error() string {
	if g.Damaged {
		return fmt.Sprintf("steps %d to %d are damaged: %s", g.First, g.Last, g.Reason)
	}
	return fmt.Sprintf("steps %d to %d were not recorded: %s", g.First, g.Last, g.Reason)
}

// joins reports whether next starts where g ends, for the same reason.
func (g *Gap) joins(next Gap) bool {
	return g.Last+1 == next.First && g.Reason == next.Reason && g.Damaged == next.Damaged
}
