package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/estimate"
)

// summary is what --json prints at the end of a run.
type summary struct {
	Steps       int64                      `json:"steps"`
	Final       map[string]float64         `json:"final"` // the observables
	Recording   *string                    `json:"recording"`
	Seed        uint64                     `json:"seed"`
	Device      string                     `json:"device"`
	Controller  string                     `json:"controller"`
	LogLik      float64                    `json:"loglik"`
	Cost        *float64                   `json:"cost,omitempty"`
	Distance    *float64                   `json:"distance,omitempty"`
	AtLimit     float64                    `json:"at_limit"`
	Health      estimate.Health            `json:"health"`
	InputHealth map[string]estimate.Health `json:"input_health"`
	Shots       int64                      `json:"shots,omitempty"` // that are complete
	Counts      engine.Counts              `json:"counts"`
	Alarms      []engine.Alarm             `json:"alarms"`
}

func (l *lab) summary(s *engine.Status) summary {
	sum := summary{
		Steps: s.Step, Final: s.Observables, Seed: l.seed, Device: s.Device, Controller: s.Controller, LogLik: s.LogLik,
		Cost: s.Cost, AtLimit: s.AtLimit, Health: s.Health, InputHealth: s.InputHealth, Counts: s.Counts, Alarms: s.Alarms,
	}
	if l.experiment.Model != nil {
		sum.Final = map[string]float64{"x": s.State.X, "y": s.State.Y, "z": s.State.Z} // to the last digit, as in a recording
	}
	if shotSteps := l.live.About().ShotSteps; shotSteps > 0 {
		sum.Shots = s.Step / shotSteps
	}
	if l.recording != "" {
		sum.Recording = &l.recording
	}
	if s.Target != nil || !l.experiment.TargetProjector.IsZero() {
		sum.Distance = &s.Distance
	}
	return sum
}

func (l *lab) saySummary(cmd *cobra.Command, s *engine.Status) {
	line := fmt.Sprintf("%d steps", s.Step)
	if l.live.About().ShotSteps > 0 {
		line += fmt.Sprintf(" in %d shots", s.Shot+1)
	}
	if !s.Hardware {
		line += fmt.Sprintf(" with seed %d", l.seed)
	} else if s.Counts.Missing > 0 {
		line += fmt.Sprintf(", %d with no sample,", s.Counts.Missing)
	}
	var final []string
	for _, name := range l.experiment.ObservableNames() {
		final = append(final, fmt.Sprintf("%s %+.3f", name, s.Observables[name]))
	}
	line += " ended at " + strings.Join(final, ", ")
	if s.Cost != nil {
		line += fmt.Sprintf("; cost %.5g", *s.Cost)
	}
	if s.Counts.LateAnswers > 0 {
		line += fmt.Sprintf("; %d late answers", s.Counts.LateAnswers)
	}
	if s.Health.Verdict != estimate.Collecting {
		line += "; " + string(s.Health.Verdict)
	}
	inputs := l.experiment.InputNames()
	if failing := slices.IndexFunc(inputs, func(name string) bool { return s.InputHealth[name].Verdict.Failed() }); failing >= 0 && len(inputs) > 1 {
		line += " on " + inputs[failing]
	}
	say(cmd, "%s", line)
}
