// Package recordings writes and reads recordings of runs: SQLite files named
// *.qrec, whose format is specified in docs/recordings.md.
//
// A recording keeps each step's exact control and observation, and the filter's
// state every few thousand steps. The states between are computed on reading.
package recordings

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/qconsole/qconsole/engine"
)

// Extension ends the name of a recording.
const Extension = ".qrec"

const (
	applicationID = 0x51524543 // "QREC"
	formatVersion = 1
)

// Every table has the same columns, so one checksum rule covers the file.
const (
	headerTable    = "header"
	progressTable  = "progress"
	eventsTable    = "events"
	chunksTable    = "chunks"
	summariesTable = "summaries"

	columns = "(id INTEGER PRIMARY KEY, crc INTEGER NOT NULL, data BLOB NOT NULL)"
)

var tables = []string{headerTable, progressTable, eventsTable, chunksTable, summariesTable}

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
