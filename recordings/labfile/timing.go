package labfile

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// timing is the interval between a file's rows.
type timing struct {
	value  float64 // 0 if unknown
	unit   float64 // in seconds, or modelTime, or 0 if the file does not say
	doubt  float64 // as a fraction of the value
	source string  // where it comes from, or why it is unknown
	uneven bool
	// advisory says that the times may not be those of the samples, so that a step
	// which does not fit them is only worth a warning.
	advisory bool
}

// timing prefers the times themselves to a stated interval, which may be that
// of the instrument's converter rather than of the rows that it saved.
func (s *sheet) timing(times trend) timing {
	stated := s.Table.Interval
	var t timing
	switch {
	case s.interval > 0:
		return timing{value: s.interval, unit: 1, source: "from --interval"}
	case s.areTicks(times) && stated.Value == 0:
		return timing{source: s.describe(s.time) + " holds clock ticks of unknown length (see --interval)"}
	case times.isEven() && !s.areTicks(times) && (stated.Value == 0 || !s.timesAdvise()):
		t = timing{value: times.spacing(), unit: s.unitOf(s.time), doubt: times.doubt()}
		t.source, t.advisory = "from "+s.describe(s.time), s.timesAdvise()
		if t.unit == 0 && stated.Unit > 0 && math.Abs(stated.Value/t.value-1) < 0.01 {
			t.unit = stated.Unit
		}
	case times.jump != "" && !times.repeats && (stated.Value == 0 || !s.timesAdvise()):
		why := fmt.Sprintf("%s is not evenly spaced: %s", s.describe(s.time), times.jump)
		return timing{source: why, uneven: !s.timesAdvise() && !s.areTicks(times)}
	case stated.Value > 0:
		t = timing{value: stated.Value, unit: stated.Unit, source: fmt.Sprintf("from the setting %q", stated.Source)}
		if t.advisory = stated.Advisory; t.advisory {
			t.source = "from " + stated.Source
		}
		if t.unit == 0 && s.timeUnit != 0 {
			t.unit = s.timeUnit
		}
	case times.repeats:
		return timing{source: "the times in " + s.describe(s.time) + " are rounded until they repeat"}
	default:
		return timing{source: "the file does not state it"}
	}
	return t
}

// timesAdvise reports whether the times are a computer's dates, or belong to shots.
func (s *sheet) timesAdvise() bool {
	if s.time == absent {
		return false
	}
	c := s.Columns[s.time]
	return c.Dated || s.shot != absent || c.Aside && s.unitOf(s.time) == 0
}

// minTicks is the least whole number with no unit that is taken for a clock's count.
const minTicks = 1e6

// areTicks reports whether the times count the ticks of a clock whose rate is not given.
func (s *sheet) areTicks(times trend) bool {
	if times.count == 0 || s.unitOf(s.time) != 0 {
		return false
	}
	return s.Columns[s.time].IsTicks() || times.first >= minTicks && !times.fractions
}

// unitOf returns the unit of a column of times.
func (s *sheet) unitOf(column int) float64 {
	switch c := s.Columns[column]; {
	case s.timeUnit != 0 && !c.Dated:
		return s.timeUnit
	case c.Key == "t" && c.Unit == "" && s.step != absent:
		return modelTime // as qconsole writes it
	default:
		return max(table.Seconds(c.Unit), table.Seconds(c.Key))
	}
}

// seconds returns the interval in seconds, or 0 if that is unknown. A time
// with no unit is taken to be in seconds.
func (t timing) seconds() float64 {
	switch t.unit {
	case modelTime:
		return 0
	case 0:
		t.unit = 1
	}
	if seconds := t.value * t.unit; isFinite(seconds) {
		return roundest(seconds, max(t.doubt, 1e-12))
	}
	return 0
}

func (t timing) String() string {
	switch {
	case t.value == 0:
		return "unknown: " + t.source
	case t.unit == modelTime:
		return fmt.Sprintf("%.6g in model time, %s", t.value, t.source)
	case t.unit == 0:
		return fmt.Sprintf("%.6g s, %s (taken to be in seconds; see --time-unit)", t.seconds(), t.source)
	}
	return fmt.Sprintf("%.6g s, %s", t.seconds(), t.source)
}

// maxRowsPerStep is far above any real ratio of a digitiser's rate to a filter's.
const maxRowsPerStep = 1e9

// rowsPerStep compares the file's interval with the model's step, and says
// what came of it.
func (s *sheet) rowsPerStep(e *experiment.Experiment) (int, error) {
	times, _ := s.headTimes()
	t := s.timing(times)
	isWhole := func(ratio float64) bool {
		return ratio > 0.5 && ratio < maxRowsPerStep && math.Abs(ratio/math.Round(ratio)-1) <= 1e-4+t.doubt
	}
	ratio := e.System.Dt / t.value
	if t.unit == 0 && isWhole(ratio) && ratio < 1.5 && e.Unit != "s" {
		t.unit = modelTime // too much of a coincidence otherwise
		t.source += " (taken to be in model time, as it equals model.dt; see --time-unit)"
	}
	if t.unit != modelTime {
		ratio = e.StepSeconds() / t.seconds()
	}
	switch {
	case t.uneven && e.Unit != "":
		return 0, fmt.Errorf("%s; %s", t.source, unevenFix)
	case t.value == 0, isWhole(ratio) && ratio < 1.5:
		s.note("interval: %s; one row is one step", t)
	case e.Unit == "" && t.unit == modelTime:
		s.note("warning: the interval is %s, but model.dt is %.6g; one row is one step all the same", t, e.System.Dt)
	case e.Unit == "":
		s.note("interval: %s; model.unit is not set, so one row is one step", t)
	case isWhole(ratio):
		s.note("interval: %s; %.0f rows make one step of %.6g s", t, ratio, e.StepSeconds())
		return int(math.Round(ratio)), nil
	case t.advisory:
		s.note("warning: the interval is %s, which does not divide the model's step of %.6g s; "+
			"one row is one step all the same: check model.dt, or give --interval",
			t, e.StepSeconds())
	default:
		return 0, fmt.Errorf("the file's interval is %s, but the model's step is %.6g s (dt = %.6g %s), "+
			"which is %.6g times that: make it a whole multiple, as with --set model.dt=%.10g",
			t, e.StepSeconds(), e.System.Dt, e.Unit, ratio, e.System.Dt/ratio*min(max(math.Round(ratio), 1), maxRowsPerStep/10))
	}
	return 1, nil
}

const unevenFix = "give each missing sample a row with an empty signal, or pass --interval to take the rows as evenly spaced"
