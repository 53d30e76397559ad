package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/quantum"
)

// summary is what --json prints at the end of a run.
type summary struct {
	Steps      int64           `json:"steps"`
	Final      quantum.Bloch   `json:"final"`
	Recording  *string         `json:"recording"`
	Seed       uint64          `json:"seed"`
	Device     string          `json:"device"`
	Controller string          `json:"controller"`
	LogLik     float64         `json:"loglik"`
	Cost       *float64        `json:"cost,omitempty"`
	Distance   *float64        `json:"distance,omitempty"`
	AtLimit    float64         `json:"at_limit"`
	Health     estimate.Health `json:"health"`
	Counts     engine.Counts   `json:"counts"`
	Alarms     []engine.Alarm  `json:"alarms"`
}

func (l *lab) summary(s *engine.Status) summary {
	sum := summary{
		Steps: s.Step, Final: s.State, Seed: l.seed, Device: s.Device, Controller: s.Controller, LogLik: s.LogLik,
		Cost: s.Cost, AtLimit: s.AtLimit, Health: s.Health, Counts: s.Counts, Alarms: s.Alarms,
	}
	if l.recording != "" {
		sum.Recording = &l.recording
	}
	if s.Target != nil {
		sum.Distance = &s.Distance
	}
	return sum
}

func (l *lab) saySummary(cmd *cobra.Command, s *engine.Status) {
	line := fmt.Sprintf("%d steps", s.Step)
	if !s.Hardware {
		line += fmt.Sprintf(" with seed %d", l.seed)
	} else if s.Counts.Missing > 0 {
		line += fmt.Sprintf(", %d with no sample,", s.Counts.Missing)
	}
	line += fmt.Sprintf(" ended at x %+.3f, y %+.3f, z %+.3f", s.State.X, s.State.Y, s.State.Z)
	if s.Cost != nil {
		line += fmt.Sprintf("; cost %.5g", *s.Cost)
	}
	if s.Counts.LateAnswers > 0 {
		line += fmt.Sprintf("; %d late answers", s.Counts.LateAnswers)
	}
	if s.Health.Verdict != estimate.Collecting {
		line += "; " + string(s.Health.Verdict)
	}
	say(cmd, "%s", line)
}
