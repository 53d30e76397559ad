package engine

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/quantum"
)

// This file counts, flags and tells of what is unusual about a step.

// describe writes values with their names, as in "u = 2".
func describe(names []string, values []float64, digits int) string {
	parts := make([]string, len(values))
	for i, v := range values {
		parts[i] = names[i] + " = " + strconv.FormatFloat(v, 'g', digits, 64)
	}
	return strings.Join(parts, ", ")
}

func (s *Session) describeOutput() string { return describe(s.experiment.OutputNames(), s.output, 4) }

// inputLabel names one of several inputs, and else says "the input".
func (s *Session) inputLabel(input int) string {
	if len(s.experiment.Inputs) == 1 {
		return "the input"
	}
	return "the input " + s.experiment.Inputs[input].Name
}

// noteRejection is for samples that the filter treated as missing.
func (s *Session) noteRejection(why error) {
	f := s.frame
	f.Flags |= Rejected
	s.status.Counts.Rejected++
	if s.alarmed(modelAlarm) {
		return
	}
	fix := "check the detector's kind and the [device] calibration"
	switch {
	case !errors.Is(why, quantum.ErrImpossible):
	case s.experiment.Model != nil:
		fix = "allow for it with detector.dark_rate or model.T1"
	default:
		fix = "allow for it with a channel's dark_rate or confusion, or with model.collapse"
	}
	samples := describe(s.experiment.InputNames(), f.Samples, -1)
	s.raise(modelAlarm, fmt.Sprintf("%s at step %d was treated as missing: %v; %s", samples, f.N, why, fix))
}

func (s *Session) noteReadings() {
	f, counts, missing := s.frame, &s.status.Counts, false
	for i, reading := range s.readings {
		missing = missing || math.IsNaN(reading.DY)
		if s.experiment.Inputs[i].Kind == quantum.Counting && reading.DY > 0.5 {
			counts.Clicks++
		}
		if reading.MultiCount {
			f.Flags |= MultiCount
		}
		if reading.Rail {
			f.Flags |= Rail
		}
		if reading.Rail && !s.alarmed(inputAlarm) {
			s.raise(inputAlarm, s.inputLabel(i)+" is at the end of its range, so the filter is being misled: attenuate the signal or widen the range")
		}
	}
	if missing {
		counts.Missing++
	}
	if f.Flags&MultiCount != 0 {
		counts.MultiCount++
	}
}

// noteVerdict tells when the verdict on the model turns.
func (s *Session) noteVerdict(before estimate.Verdict) {
	switch now := &s.status.Health; {
	case now.Verdict == before:
	case now.Verdict.Failed():
		text := fmt.Sprintf("%s: %s", now.Verdict, now.Advice)
		if _, input := s.digest.worstHealth(); len(s.experiment.Inputs) > 1 {
			text = s.experiment.Inputs[input].Name + ": " + text
		}
		s.emit(Event{Kind: NoteEvent, Text: text})
	case before.Failed() && now.Verdict == estimate.Fits:
		s.emit(Event{Kind: NoteEvent, Text: "the model fits again"})
	}
}

// noteTruncation tells, once, of a mode that is cut off too low.
func (s *Session) noteTruncation() {
	const every = 8 // steps
	if len(s.topLevels) == 0 || s.frame.N%every != 0 {
		return
	}
	s.filter.Expect(s.experiment.TopLevels(), nil, s.topLevels)
	if warning := s.experiment.TruncationWarning(s.topLevels); warning != "" {
		s.topLevels = nil
		s.emit(Event{Kind: NoteEvent, Text: warning})
	}
}

// noteRounding tells of a safe output that the device can only come near.
func (s *Session) noteRounding() {
	for k, o := range s.experiment.Outputs {
		if math.Abs(s.output[k]-o.Safe) > (o.Max-o.Min)/200 {
			s.emit(Event{Kind: NoteEvent, Text: fmt.Sprintf("the output's nearest level to control.safe = %g is %s = %.4g: "+
				"choose a device.output_offset that puts it on a level", o.Safe, o.Name, s.output[k])})
		}
	}
}

// noteArming passes on what the device has to say, the first time that it is armed.
func (s *Session) noteArming() {
	device, ok := s.config.Device.(interface{ ArmingNote() string })
	if !ok || !s.status.Armed || s.link.everArmed {
		return
	}
	s.link.everArmed = true
	if note := device.ArmingNote(); note != "" {
		s.emit(Event{Kind: NoteEvent, Text: note})
	}
}
