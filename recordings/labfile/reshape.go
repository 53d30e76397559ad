package labfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// reshape brings the table to one row for each moment and one column for each channel.
func (s *sheet) reshape(o table.Options) error {
	if s.Format == "text" {
		if err := s.reshapeText(o); err != nil {
			return err
		}
	}
	if s.Interleaved < 2 {
		return nil
	}
	spare := s.spare()
	switch {
	case len(spare) != 1:
		return fmt.Errorf("--interleaved splits one column, but the table has %d: if each row is a repetition, add --shots",
			len(spare))
	case s.Columns[spare[0]].Imag != 0:
		return errors.New("the values are complex, so I and Q are apart already: leave --interleaved out")
	}
	return s.adopt(table.Deinterleave(s.Table, spare[0], s.Interleaved, s.Missing))
}

func (s *sheet) reshapeText(o table.Options) error {
	switch axes := o.Axes.String(); axes {
	case "", "shot,time", "time", "time,channel":
	case "time,shot", "channel,time":
		return s.transpose(o)
	default:
		return fmt.Errorf("--axes %s: text has rows and columns, so choose from shot,time; time,shot; time,channel; "+
			"and channel,time", axes)
	}
	spare := s.spare()
	switch {
	case s.Shots && o.Axes == nil && s.hasRowForEachStep():
		s.restarts = s.shot == absent
		return nil
	case s.Shots:
	case s.Timestamps || len(spare) != 1 || !s.HoldsBits(spare[0]) || s.namesOutcomesByBits():
		return nil
	case len(s.Head(spare[0])) > 1:
		return table.Unsettledf("%s holds strings of bits: if each is a shot, add --shots; otherwise write one bit a row",
			s.describe(spare[0]))
	}
	switch {
	case s.Column != "" && s.Interleaved < 2 && !slices.ContainsFunc(s.Columns, func(c table.Column) bool { return c.Imag != 0 }):
		return errors.New("with --shots every column is a sample: leave --column out")
	case slices.Max(s.controls) != absent && s.ControlColumn != "":
		return errors.New("--shots leaves no column for the control: " +
			"write the drive into model.L3 instead, or save one row a step, with a column called shot")
	}
	return s.adopt(table.Unfold(s.Table, s.labels))
}

// hasRowForEachStep reports whether the shots of a table follow one another down its
// columns, which a column of shots or of times then tells apart.
func (s *sheet) hasRowForEachStep() bool {
	if s.Timestamps || s.shot == absent && s.time == absent {
		return false
	}
	_, restarts := s.headTimes()
	shots := s.headOf(s.shot)
	repeats := len(table.Distinct(shots)) < len(table.Present(shots))
	isNamed := !slices.ContainsFunc(s.inputNames(), func(name string) bool { return s.keyed(name) == absent })
	isNarrow := len(s.spare()) <= len(s.inputs) || s.Column != "" && s.Interleaved < 2
	return restarts || isNamed || isNarrow && (repeats || s.shot == absent)
}

// transpose reads text whose shots or channels lie across the other way.
func (s *sheet) transpose(o table.Options) error {
	if len(s.Labels) > 0 || slices.Max(s.controls) != absent {
		return fmt.Errorf("--axes %s leaves no place in text for controls or labels: save the arrays with numpy.savez", o.Axes)
	}
	columns := s.spare()
	if len(columns) == 0 {
		return s.noSignal(0)
	}
	times, _ := s.headTimes()
	t, err := table.Rearrange(s.Table, columns, s.Next, o)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, t.Close)
	timing := s.timing(times)
	if timing.uneven {
		return fmt.Errorf("%s; %s", timing.source, unevenFix)
	}
	if o.Axes.HasShots() && timing.value > 0 {
		t.Interval = table.Interval{Value: roundest(timing.value, timing.doubt), Unit: timing.unit, Source: "time"}
	}
	return s.adopt(t)
}
