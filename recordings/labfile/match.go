package labfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// needs are the columns that are sought in a file.
type needs struct {
	inputs      []experiment.Input
	outputs     []string
	observables []string
	listed      func(format string, arrays []*variable.Variable) // if not nil, is told what a file of arrays holds
	released    bool                                             // one detector and one control, whose file may hold any other columns
}

func needsOf(e *experiment.Experiment) needs {
	return needs{inputs: e.Inputs, outputs: e.OutputNames(), observables: e.ObservableNames(), released: e.Model != nil}
}

// plainNeeds are those of a file that is read with no experiment.
var plainNeeds = needs{inputs: []experiment.Input{{Name: "dy"}}, outputs: []string{"u"}, released: true}

func (n needs) inputNames() []string {
	names := make([]string, len(n.inputs))
	for i, in := range n.inputs {
		names[i] = in.Name
	}
	return names
}

// assign reads a flag that gives columns to some names: as "a=CH1,b=CH2", or in
// their order as "CH1,CH2". A name that gets none is left empty.
func assign(flag, given string, names []string) ([]string, error) {
	wanted := make([]string, len(names))
	place := func(item string) (int, string) {
		name, column, found := strings.Cut(item, "=")
		if !found {
			return absent, ""
		}
		return text.Find(names, strings.TrimSpace(name)), strings.TrimSpace(column)
	}
	if i, _ := place(given); given == "" || len(names) == 1 && i < 0 {
		wanted[0] = given // which may have commas in it
		return wanted, nil
	}
	for at, item := range strings.Split(given, ",") {
		switch i, column := place(item); {
		case i >= 0:
			wanted[i] = column
		case at < len(names) && !strings.Contains(item, "="):
			wanted[at] = item
		default:
			return nil, fmt.Errorf("%s %s: write NAME=COLUMN for any of %s", flag, item, strings.Join(names, ", "))
		}
	}
	return wanted, nil
}

// findControls returns the column of each control, which may be absent.
func (s *sheet) findControls() ([]int, error) {
	columns := slices.Repeat([]int{absent}, len(s.outputs))
	for i, name := range s.outputs {
		var err error
		switch wanted := s.wantedControls[i]; {
		case strings.EqualFold(wanted, none), strings.EqualFold(s.ControlColumn, none):
		case wanted != "":
			if columns[i], err = s.find("--control-column", wanted); err != nil {
				return nil, err
			}
		default:
			// "U (V)" is how many labs head a voltage.
			c := s.keyed(name)
			if c != absent && (!strings.HasSuffix(s.Columns[c].Unit, "V") || name != "u" || s.keyed(s.inputs[0].Name) != absent) {
				columns[i] = c
			}
		}
	}
	return columns, nil
}

// channelOf returns the name of an input's channel.
func channelOf(in experiment.Input) string { return strings.TrimPrefix(in.Table, "channel.") }

// isQ reports whether an input is the second of a heterodyne channel.
func (n needs) isQ(input int) bool {
	return input > 0 && input < len(n.inputs) && n.inputs[input].Channel == n.inputs[input-1].Channel
}

// findSignals returns the column of each input: the one that was asked for, else
// the one of its name, else the next that has no other part.
func (s *sheet) findSignals() ([]int, error) {
	columns, err := s.namedSignals()
	if err != nil || !slices.Contains(columns, absent) {
		return columns, err
	}
	spare := slices.DeleteFunc(s.spare(), func(c int) bool { return slices.Contains(columns, c) })
	isWide := len(spare) > max(table.MaxChannels, len(s.inputs)) && s.Axes == "" && s.Interleaved < 2
	if isWide && s.Columns[spare[0]].Key == s.Columns[spare[1]].Key { // none, or that of one field
		return nil, tooManyColumns(len(spare))
	}
	spare = s.takeLeadingControls(spare)
	for i := range columns {
		switch {
		case columns[i] != absent:
			continue
		case s.isQ(i):
			columns[i] = s.partnerOf(columns[i-1], spare)
		case len(spare) > 0:
			spare = s.passOverLabels(spare, i)
			columns[i] = s.firstOfPair(spare, i)
		}
		if columns[i] == absent {
			return nil, s.noSignal(i)
		}
		spare = slices.DeleteFunc(spare, func(c int) bool { return c == columns[i] })
	}
	return columns, nil
}

func tooManyColumns(n int) error {
	return table.Unsettledf("the table has %d columns with no names: if each row is a repetition, add --shots; "+
		"if each column is, --axes time,shot; "+
		"otherwise choose one with --column", n)
}

// namedSignals returns the columns that were asked for or have an input's name. If
// some have, all must: a file that knows those names does not mean its others.
func (s *sheet) namedSignals() (columns []int, err error) {
	columns = slices.Repeat([]int{absent}, len(s.inputs))
	named := ""
	for i, in := range s.inputs {
		wanted := s.wantedInputs[i]
		switch whole := s.keyed(channelOf(in)); {
		case wanted != "":
		case s.keyed(in.Name) != absent:
			wanted, named = in.Name, in.Name
		case s.isQ(i) && columns[i-1] != absent && s.Columns[columns[i-1]].Imag != 0:
			columns[i] = s.Columns[columns[i-1]].Imag
		case s.isQ(i+1) && whole != absent && s.Columns[whole].Imag != 0:
			columns[i], named = whole, channelOf(in)
		}
		if wanted == "" {
			continue
		}
		if columns[i], err = s.find("--column", wanted); err != nil {
			return nil, err
		}
	}
	if i := slices.Index(columns, absent); i >= 0 && named != "" {
		return nil, fmt.Errorf("there is a column %s, but none called %s: choose it with --column %[2]s=COLUMN, from %s",
			named, s.inputs[i].Name, s.listColumns())
	}
	return columns, nil
}

// firstOfPair returns the first spare column or, for a heterodyne channel, the I that
// goes with it if it is named as a Q.
func (s *sheet) firstOfPair(spare []int, input int) int {
	for _, c := range spare {
		if s.isQ(input+1) && table.AreQuadratures(s.Columns[c].Key, s.Columns[spare[0]].Key) {
			return c
		}
	}
	return spare[0]
}

// partnerOf returns the Q that goes with a column: its imaginary part, else the spare
// one that is named for it, else the next. It may be absent.
func (s *sheet) partnerOf(column int, spare []int) int {
	if imag := s.Columns[column].Imag; imag != 0 {
		return imag
	}
	next := absent
	for _, c := range slices.Backward(spare) {
		if table.AreQuadratures(s.Columns[column].Key, s.Columns[c].Key) {
			return c
		} else if c > column {
			next = c
		}
	}
	return next
}

// passOverLabels drops the leading columns whose values show that they are no readings
// of an input, as long as another is left.
func (s *sheet) passOverLabels(spare []int, input int) []int {
	for i, column := range spare {
		if !s.looksLikeLabel(column, s.inputs[input].Kind) {
			for _, label := range spare[:i] {
				s.note("%s looks like a label or a count of rows, so it is not the signal; see --column", s.describe(label))
			}
			return spare[i:]
		}
	}
	return spare
}

func (s *sheet) looksLikeLabel(column int, kind quantum.Kind) bool {
	c, values := s.Columns[column], table.Present(s.Head(column))
	distinct := table.Distinct(values)
	switch {
	case !table.AreWhole(values) || c.Unit != "" || s.Stacked:
		return false
	case isContinuous(kind) && (c.IsVerdict() || c.IsChannel() && len(distinct) <= table.MaxChannels):
		return true
	case len(values) < minEvidence:
		return false
	case isContinuous(kind) && len(distinct) <= 4 && 4*len(distinct) <= len(values):
		return true
	}
	return slices.IsSorted(values) && len(distinct) > 1 && distinct[len(distinct)-1] > 1 && kind != quantum.Outcomes
}

// takeLeadingControls handles a table with no known names and just one column for each
// control and input, which qconsole writes in that order. Only a control holds its
// value from one row to the next.
func (s *sheet) takeLeadingControls(spare []int) []int {
	n := len(s.outputs)
	if s.released || s.Stacked || s.Column+s.ControlColumn != "" || slices.Max(s.controls) != absent || len(spare) != n+len(s.inputs) {
		return spare
	}
	if slices.ContainsFunc(spare, func(c int) bool { return table.AreQuadratures(s.Columns[spare[0]].Key, s.Columns[c].Key) }) {
		return spare
	}
	for _, column := range spare[:n] {
		values := s.Head(column)
		changes := len(slices.Compact(slices.Clone(values)))
		if 2*changes > len(values) || table.AreWhole(values) && !isContinuous(s.inputs[0].Kind) {
			s.note("warning: there is a column for each control too: if the controls come first, say so with --control-column")
			return spare
		}
	}
	s.controls = slices.Clone(spare[:n])
	return spare[n:]
}

// noSignal explains that no column is left for an input.
func (s *sheet) noSignal(input int) error {
	switch name := s.inputs[input].Name; {
	case s.time != absent && len(s.Columns) == 1:
		return fmt.Errorf("%s holds times, and there is no other: if photons arrived at those times, add --timestamps",
			s.describe(s.time))
	case len(s.inputs) > 1:
		return fmt.Errorf("the experiment takes %s, but no column is left for %s: choose with --column from %s; "+
			"name several arrays with --array; "+
			"or, if the values take turns, add --interleaved %d",
			strings.Join(s.inputNames(), ", "), name, s.listColumns(), len(s.inputs))
	default:
		return errors.New("no column of numbers is left for the signal: name it " + name + ", or choose with --column from " + s.listColumns())
	}
}

// noteColumns says which column was taken for what.
func (s *sheet) noteColumns(signals []int) {
	list := func(names []string, columns []int) string {
		var parts []string
		for i, column := range columns {
			switch {
			case column == absent:
				parts = append(parts, names[i]+" = 0, as it has no column")
			case s.Stacked && len(s.numeric()) == 1 && s.Columns[column].Name == "":
				parts = append(parts, fmt.Sprintf("the samples of each shot, from column %d", s.FirstSample+1))
			case len(columns) == 1:
				parts = append(parts, s.describe(column))
			default:
				parts = append(parts, names[i]+" from "+s.describe(column))
			}
		}
		return strings.Join(parts, ", ")
	}
	control := "control: " + list(s.outputs, s.controls)
	if slices.Max(s.controls) == absent && s.Format == "recording" && s.listed != nil {
		control = "the controls are not read" // by Describe, which does not know their names
	} else if slices.Max(s.controls) == absent {
		control = "no control, so " + strings.Join(s.outputs, " = ") + " = 0"
	}
	s.note("signal: %s; %s", list(s.inputNames(), signals), control)
}
