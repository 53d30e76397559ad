package engine

import (
	"math"
	"strings"
	"time"

	"github.com/qconsole/qconsole/engine/quantum"
)

// Sink receives a run. The loop itself calls it, so it must return at once,
// except that it may hold a simulation up rather than lose steps.
type Sink interface {
	// Step takes the next step, which is valid only during the call. An error
	// raises an alarm, and the loop goes on.
	Step(*Step) error
	Event(Event)
}

// Step is one completed step of an experiment that has a Model. See [Frame] for any other.
type Step struct {
	N         int64         // counts from 1
	U         float64       // the control that was in effect
	DY        float64       // NaN if there was no sample
	Asked     float64       // the output chosen at this step, before quantisation and delay
	Predicted float64       // the mean of DY that the filter predicted
	State     quantum.State // the filter's, after the step
	LogLik    float64
	PlantZ    float64 // the true z; NaN on hardware
	Shadow    float64 // what the shadow controller last asked for; NaN if there is none
	Flags     Flags
}

// Sample returns the observation that the filter used: DY, or NaN if that was
// rejected.
func (s *Step) Sample() float64 {
	if s.Flags&Rejected != 0 {
		return math.NaN()
	}
	return s.DY
}

// Flags note what was unusual about a step. Recordings store these bits.
type Flags uint8

// The flags.
const (
	Reset      Flags = 1 << iota // the filter went back to the initial state before this step
	Fresh                        // the controller started afresh at this step
	Safe                         // the output did not come from a controller
	Late                         // the controller missed its deadline
	Rejected                     // the model cannot explain DY, so it counted as missing
	Rail                         // the input was at the end of its range
	MultiCount                   // more than one count arrived
	Held                         // no controller was asked: the device kept the loop waiting or, with Late, the controller was busy
)

// String names the flags that are set, separated by spaces.
func (f Flags) String() string {
	var set []string
	for bit, name := range [...]string{"reset", "fresh", "safe", "late", "rejected", "rail", "multicount", "held"} {
		if f&(1<<bit) != 0 {
			set = append(set, name)
		}
	}
	return strings.Join(set, " ")
}

// Event is something that happened between two steps. Its Text and By may
// come from users and plugins, and must be treated as plain text.
type Event struct {
	Step       int64           `json:"step"` // how many steps were complete
	Wall       time.Time       `json:"wall"`
	Kind       EventKind       `json:"kind"`
	Text       string          `json:"text"`
	By         string          `json:"by,omitempty"`         // who asked for it, if a remote operator did
	Controller *ControllerInfo `json:"controller,omitempty"` // for ControllerEvent: the one now in charge
	Settings   string          `json:"settings,omitempty"`   // for ModelEvent: KEY=VALUE, one a line
}

// EventKind classifies events. Readers must expect kinds that they do not know.
type EventKind string

// The kinds of event.
const (
	ControllerEvent EventKind = "controller" // another controller, or none, took over
	MarkEvent       EventKind = "mark"       // an operator's note
	ResetEvent      EventKind = "reset"      // the state was prepared again
	ModelEvent      EventKind = "model"      // the filter's model changed, by Experiment.Remodelled
	AlarmEvent      EventKind = "alarm"
	ActionEvent     EventKind = "action" // any other command
	NoteEvent       EventKind = "note"   // anything else that the session has to say
)
