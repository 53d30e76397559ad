package labfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// needs are the columns that are sought in a file.
type needs struct {
	inputs   []experiment.Input
	outputs  []string
	released bool // one detector and one control, whose file may hold any other columns
}

func needsOf(e *experiment.Experiment) needs {
	return needs{inputs: e.Inputs, outputs: e.OutputNames(), released: e.Model != nil}
}

// plainNeeds are those of a file that is read with no experiment.
var plainNeeds = needs{inputs: []experiment.Input{{Name: "dy", Kind: quantum.Analog}}, outputs: []string{"u"}, released: true}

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
		i := slices.IndexFunc(names, func(n string) bool { return found && strings.EqualFold(n, strings.TrimSpace(name)) })
		return i, strings.TrimSpace(column)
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
		case strings.EqualFold(wanted, "none"), strings.EqualFold(s.ControlColumn, "none"):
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

// findSignals returns the column of each input: the one that was asked for, else
// the one of its name, else the next that has no other part.
func (s *sheet) findSignals() (columns []int, err error) {
	columns = slices.Repeat([]int{absent}, len(s.inputs))
	named := absent
	for i, in := range s.inputs {
		wanted := s.wantedInputs[i]
		if wanted == "" && s.keyed(in.Name) != absent {
			wanted, named = in.Name, i
		}
		if wanted == "" {
			continue
		}
		if columns[i], err = s.find("--column", wanted); err != nil {
			return nil, err
		}
	}
	unmatched := slices.Index(columns, absent)
	if unmatched < 0 {
		return columns, nil
	}
	if name := s.inputs[unmatched].Name; named != absent {
		return nil, fmt.Errorf("there is a column %s, but none called %s: choose it with --column %[2]s=COLUMN, from %s", s.inputs[named].Name, name, s.listColumns())
	}
	spare := slices.DeleteFunc(s.spare(), func(c int) bool { return slices.Contains(columns, c) })
	if len(spare) > maxChannels && len(spare) > len(s.inputs) && s.Columns[spare[0]].Name == "" {
		return nil, fmt.Errorf("the table has %d columns with no names: if each row is a repetition, add --shots; otherwise choose one with --column", len(spare))
	}
	for i := range columns {
		if columns[i] != absent {
			continue
		}
		if len(spare) == 0 {
			return nil, s.noSignal(i)
		}
		columns[i], spare = spare[0], spare[1:]
	}
	return columns, nil
}

// noSignal explains that no column is left for an input.
func (s *sheet) noSignal(input int) error {
	switch name := s.inputs[input].Name; {
	case s.time != absent && len(s.Columns) == 1:
		return fmt.Errorf("%s holds times, and there is no other: if photons arrived at those times, add --timestamps", s.describe(s.time))
	case len(s.inputs) > 1:
		return fmt.Errorf("the experiment takes %s, but no column is left for %s: choose with --column from %s or, if the values take turns, add --interleaved %s",
			strings.Join(s.inputNames(), ", "), name, s.listColumns(), strconv.Itoa(len(s.inputs)))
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
			case len(columns) == 1:
				parts = append(parts, s.describe(column))
			default:
				parts = append(parts, names[i]+" from "+s.describe(column))
			}
		}
		return strings.Join(parts, ", ")
	}
	control := "control: " + list(s.outputs, s.controls)
	if slices.Max(s.controls) == absent {
		control = "no control, so " + strings.Join(s.outputs, " = ") + " = 0"
	}
	s.note("signal: %s; %s", list(s.inputNames(), signals), control)
}
