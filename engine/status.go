package engine

import (
	"time"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Status is the session at one step boundary. What it points to is never
// changed afterwards.
type Status struct {
	Step    int64          `json:"step"`
	Time    float64        `json:"t"`
	State   quantum.Bloch  `json:"state"` // of a system with two levels
	U       float64        `json:"u"`     // the first output now
	LogLik  float64        `json:"loglik"`
	Cost    *float64       `json:"cost,omitempty"` // realised so far, as if the run ended here
	Target  *quantum.Bloch `json:"target,omitempty"`
	Started time.Time      `json:"started"`

	Observables map[string]float64 `json:"observables"`
	Controls    map[string]float64 `json:"controls"` // every output now
	Purity      float64            `json:"purity"`
	Shot        int64              `json:"shot"` // as in a [Frame]

	Controller     string          `json:"controller"` // its name, or "off"
	ControllerInfo *ControllerInfo `json:"controller_info,omitempty"`
	Shadow         *ControllerInfo `json:"shadow,omitempty"`
	Preparing      *Preparation    `json:"preparing,omitempty"`

	// ShadowDifference is, for each control, the root mean square of what the shadow
	// asked for less what the controller did, over roughly the last thousand steps.
	ShadowDifference map[string]float64 `json:"shadow_difference,omitempty"`

	Device   string  `json:"device"`
	Hardware bool    `json:"hardware"`
	LinkDown bool    `json:"link_down"`
	Armed    bool    `json:"armed"`
	Paused   bool    `json:"paused"`
	Ended    bool    `json:"ended"`
	Operator string  `json:"operator,omitempty"` // who holds the controls
	Alarms   []Alarm `json:"alarms"`             // not yet acknowledged, oldest first

	// Health is that of the first input whose model fails, or else of the first.
	Health      estimate.Health            `json:"health"`
	InputHealth map[string]estimate.Health `json:"input_health"`
	// Distance and AtLimit are averages over roughly the last thousand steps:
	// of |state − target|/2, which is 1 at the opposite pole, or for a larger
	// system of 1 − fidelity; and of whether a control was at one of its limits.
	Distance float64 `json:"distance"`
	AtLimit  float64 `json:"at_limit"`
	Counts   Counts  `json:"counts"`
	Timing   Timing  `json:"timing"`
}

// Preparation is a controller that is still getting ready.
type Preparation struct {
	Name     string  `json:"name"`
	Fraction float64 `json:"fraction"`
	Doing    string  `json:"doing,omitempty"`
}

// Counts are totals since the start of the run.
type Counts struct {
	Clicks           int64 `json:"clicks"`
	Missing          int64 `json:"missing"`  // steps with no sample
	Rejected         int64 `json:"rejected"` // samples that the model cannot explain
	MultiCount       int64 `json:"multi_count"`
	LateAnswers      int64 `json:"late_answers"`
	LateSteps        int64 `json:"late_steps"` // steps more than a period behind their time
	ControllerFaults int64 `json:"controller_faults"`
	DeviceFaults     int64 `json:"device_faults"` // times that the link or the signal was lost, which disarms
}

// Timing describes the last half second or so.
type Timing struct {
	Rate   float64       `json:"rate_hz"`
	Median time.Duration `json:"answer_median_ns"` // of the controller's round trip
	P99    time.Duration `json:"answer_p99_ns"`
}

// Alarm is a fault that stays in view until an operator acknowledges it.
type Alarm struct {
	Step   int64    `json:"step"`
	Source string   `json:"source"` // such as "controller" or "link"; one alarm each
	Text   string   `json:"text"`
	Log    []string `json:"log,omitempty"` // a controller's last lines of output
}
