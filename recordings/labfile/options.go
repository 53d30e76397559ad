package labfile

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// Options say how to read a file. The zero value works everything out. Each
// field is the flag of the same name in docs/lab-files.md, and errors call it that.
type Options struct {
	Column        string // the signal, by name or by number from 1
	ControlColumn string // the control, likewise, or "none"

	Offset float64 // dy = (reading − Offset) × Scale
	Scale  string  // a number, "current" or "auto"; 1 by default

	Timestamps bool    // the column lists the times at which photons arrived
	Duration   float64 // of such a record, in model time; by default up to the last photon
	Shots      bool    // each row is one repetition

	Separator string // "comma", "semicolon", "tab", "space" or "bar"
	Decimal   string // "point" or "comma"
	Skip      int    // lines to ignore at the top
	Array     string // the one array of an NPZ file to read
	Interval  string // between rows, such as "2us", whatever the file says
	TimeUnit  string // of the file's times: "s", "ms", "us", "ns", "ps" or "model"

	// Note, if not nil, is told each choice made on the reader's behalf, and
	// each doubt. A note may quote the file, so show it as plain text.
	Note func(string)
}

// The scales that are not numbers.
const (
	scaleCurrent = "current"
	scaleAuto    = "auto"
)

// modelTime is the unit of a time that is the model's own. Other units are
// lengths in seconds, or 0 if unknown.
const modelTime = -1

// settings are checked options.
type settings struct {
	Options
	table    table.Options
	scale    float64
	interval float64 // in seconds; 0 if not given
	timeUnit float64
}

func (o Options) check() (s settings, err error) {
	o.Scale = strings.ToLower(o.Scale)
	s = settings{Options: o, scale: 1, table: table.Options{Skip: o.Skip, Array: o.Array, Wanted: o.Column, Series: o.Shots}}
	if s.table.Separator, err = mark("--separator", o.Separator, ",;\t |", "comma", "semicolon", "tab", "space", "bar"); err != nil {
		return s, err
	}
	if s.table.Decimal, err = mark("--decimal", o.Decimal, ".,", "point", "comma"); err != nil {
		return s, err
	}
	if o.Scale != "" && o.Scale != scaleCurrent && o.Scale != scaleAuto {
		if s.scale, err = strconv.ParseFloat(o.Scale, 64); err != nil || s.scale == 0 || !isFinite(s.scale) {
			return s, fmt.Errorf("--scale %s: give a number other than 0, or current, or auto", o.Scale)
		}
	}
	if o.Interval != "" {
		digits := strings.TrimRight(o.Interval, "abcdefghijklmnopqrstuvwxyzµμ ")
		value, _ := strconv.ParseFloat(digits, 64)
		if s.interval = value; digits != o.Interval {
			s.interval *= table.Seconds(strings.TrimSpace(o.Interval[len(digits):]))
		}
		if !(s.interval > 0) || !isFinite(s.interval) {
			return s, fmt.Errorf("--interval %s: give a positive time, such as 2us or 0.5ms", o.Interval)
		}
	}
	if s.timeUnit = table.Seconds(o.TimeUnit); o.TimeUnit == "model" {
		s.timeUnit = modelTime
	} else if s.timeUnit == 0 && o.TimeUnit != "" {
		return s, fmt.Errorf("--time-unit %s: choose from s, ms, us, ns, ps and model", o.TimeUnit)
	}
	return s, o.conflict()
}

func (o Options) conflict() error {
	switch {
	case !isFinite(o.Offset):
		return errors.New("--offset: give a finite number")
	case o.Skip < 0:
		return errors.New("--skip: give a number of lines, from 0 up")
	case !(o.Duration >= 0) || !isFinite(o.Duration):
		return errors.New("--duration: give a positive length of model time")
	case o.Duration > 0 && !o.Timestamps:
		return errors.New("--duration is the length of a list of arrival times: add --timestamps, or leave it out")
	case o.Timestamps && o.Shots && o.Duration == 0:
		return errors.New("arrival times do not show how long each shot lasted: give that with --duration")
	case o.Timestamps && (o.Scale == scaleAuto || o.Scale == scaleCurrent):
		return fmt.Errorf("--scale %s does not apply to arrival times: give the length of one tick, or leave it out", o.Scale)
	case o.Shots && o.Column != "":
		return errors.New("with --shots every column is a sample: leave --column out, and pick an array of an NPZ file with --array")
	case (o.Shots || o.Timestamps) && o.ControlColumn != "":
		return errors.New("--shots and --timestamps leave no column for the control: write the drive into model.L3 instead")
	}
	return nil
}

// mark reads a flag that gives one of some characters, as itself or by name.
func mark(flag, given, characters string, names ...string) (byte, error) {
	for i, name := range names {
		if strings.EqualFold(given, name) || given == characters[i:i+1] {
			return characters[i], nil
		}
	}
	if given == "" {
		return 0, nil
	}
	return 0, fmt.Errorf("%s %s: %s", flag, given, text.Suggest(given, names))
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
