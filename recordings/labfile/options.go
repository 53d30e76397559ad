package labfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// Options say how to read a file. The zero value works everything out. Each
// field is the flag of the same name in docs/lab-files.md, and errors call it that.
type Options struct {
	// Column is the signal, by name or by number from 1. Several are given in order,
	// as "CH1,CH2", or by name, as "out_i=CH1,out_q=CH2".
	Column        string
	ControlColumn string // the controls, likewise, or "none"
	// Labels names columns or arrays that have one value a shot, for [Frame.Labels].
	Labels []string

	Offset  float64   // dy = (reading − Offset) × Scale
	Offsets []float64 // one for each input, in place of Offset
	Scale   string    // a number, "current", "auto" or "device", or one for each input; 1 by default
	// Raw leaves analog and heterodyne inputs uncalibrated, for a caller that varies
	// the [Calibration]: each sample is the sum of its step's readings.
	Raw bool

	// Quadrature is the angle, or "auto", at which an analog input takes I and Q.
	Quadrature string
	Missing    string // the number or word that marks a lost sample, or "none"

	Timestamps bool    // the column lists the times at which photons arrived
	Duration   float64 // of such a record, in model time; by default up to the last photon
	Channel    string  // of a time tagger, or one for each counter, as with Column
	BlankShots bool    // a blank line is a shot with no photon

	Shots       bool   // each row is one repetition
	Axes        string // what each axis of an array is, as in "3,channel,shot,time"
	Interleaved int    // how many channels take turns

	Separator string // "comma", "semicolon", "tab", "space" or "bar"
	Decimal   string // "point" or "comma"
	Skip      int    // lines to ignore at the top
	Array     string // the arrays of an NPZ, HDF5 or MAT file to read, or their group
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
	scaleDevice  = "device"
)

var scaleWords = []string{scaleCurrent, scaleAuto, scaleDevice}

// none turns off what a flag would otherwise find by itself.
const none = "none"

// maxInterleaved is more channels than any digitiser has.
const maxInterleaved = 1024

// modelTime is the unit of a time that is the model's own. Other units are
// lengths in seconds, or 0 if unknown.
const modelTime = -1

// settings are checked options.
type settings struct {
	Options
	table    table.Options
	scales   []string
	offsets  []float64
	interval float64 // in seconds; 0 if not given
	timeUnit float64
	angle    float64 // of Quadrature, unless that is "auto"

	wantedInputs, wantedControls []string // the column asked for each, or ""
}

func (s settings) hasScale(word string) bool { return slices.Contains(s.scales, word) }

// assignColumns reads --column and --control-column. The first may name controls too.
func (s *settings) assignColumns(n needs) (err error) {
	if s.wantedControls, err = assign("--control-column", s.ControlColumn, n.outputs); err != nil {
		return err
	}
	names := n.inputNames()
	if strings.Contains(s.Column, "=") && strings.Contains(s.Column, ",") || len(names) > 1 {
		names = append(names, n.outputs...)
	}
	wanted, err := assign("--column", s.Column, names)
	if err != nil {
		return err
	}
	s.wantedInputs = wanted[:len(n.inputs)]
	for i, column := range wanted[len(n.inputs):] {
		s.wantedControls[i] = cmp.Or(s.wantedControls[i], column)
	}
	s.nameColumns(n)
	return nil
}

// nameColumns tells the table what is going to be sought in it.
func (s *settings) nameColumns(n needs) {
	t := &s.table
	for i, in := range n.inputs {
		t.Signals, t.Words = append(t.Signals, cmp.Or(s.wantedInputs[i], in.Name)), append(t.Words, in.Outcomes...)
		if in.Kind == quantum.Heterodyne {
			t.Signals, t.Quadratures = append(t.Signals, channelOf(in)), true
		}
	}
	if n.released {
		t.Signals = append(t.Signals, "dy") // when --column gives a number
	}
	for i, name := range n.outputs {
		if wanted := s.wantedControls[i]; !strings.EqualFold(wanted, none) && !strings.EqualFold(s.ControlColumn, none) {
			t.Controls, t.ControlsChosen = append(t.Controls, cmp.Or(wanted, name)), t.ControlsChosen || wanted != ""
		}
	}
}

func (o Options) check() (s settings, err error) {
	o.Scale, o.Quadrature = strings.ToLower(strings.TrimSpace(o.Scale)), strings.ToLower(o.Quadrature)
	s = settings{Options: o, offsets: o.Offsets, table: table.Options{
		Skip: o.Skip, KeepBlank: o.BlankShots, Array: o.Array, Times: o.Timestamps, Labels: o.Labels, Quadratures: o.Quadrature != "",
	}}
	if s.table.Axes, err = table.ParseAxes(o.Axes); err != nil {
		return s, err
	}
	s.Shots = o.Shots || s.table.Axes.HasShots()
	s.table.Shots = s.Shots
	if o.Missing != "" && o.Missing != none {
		s.table.Words = []string{o.Missing}
	}
	if s.angle, err = parseAngle(o.Quadrature); err != nil {
		return s, err
	}
	if s.table.Separator, err = mark("--separator", o.Separator, ",;\t |", "comma", "semicolon", "tab", "space", "bar"); err != nil {
		return s, err
	}
	if s.table.Decimal, err = mark("--decimal", o.Decimal, ".,", "point", "comma"); err != nil {
		return s, err
	}
	if len(s.offsets) == 0 {
		s.offsets = []float64{o.Offset}
	}
	s.Offset = s.offsets[0]
	for scale := range strings.SplitSeq(cmp.Or(o.Scale, "1"), ",") {
		scale = strings.TrimSpace(scale)
		v, _ := strconv.ParseFloat(scale, 64)
		if (v == 0 || !isFinite(v)) && !slices.Contains(scaleWords, scale) {
			return s, fmt.Errorf("--scale %s: give a number other than 0, or current, auto or device", o.Scale)
		}
		s.scales = append(s.scales, scale)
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
	return s, s.conflict()
}

func (s settings) conflict() error {
	switch o := s.Options; {
	case slices.ContainsFunc(s.offsets, func(offset float64) bool { return !isFinite(offset) }):
		return errors.New("--offset: give a finite number")
	case s.hasScale(scaleDevice) && (o.Offset != 0 || len(o.Offsets) > 0):
		return errors.New("--scale device takes the offset from [device] too: leave --offset out")
	case o.Skip < 0:
		return errors.New("--skip: give a number of lines, from 0 up")
	case !(o.Duration >= 0) || !isFinite(o.Duration):
		return errors.New("--duration: give a positive length of model time")
	case o.Duration > 0 && !o.Timestamps:
		return errors.New("--duration is the length of a list of arrival times: add --timestamps, or leave it out")
	case o.Channel != "" && !o.Timestamps:
		return errors.New("--channel picks from a time tagger's list: add --timestamps, or choose a column with --column")
	case o.BlankShots && !(o.Timestamps && o.Shots):
		return errors.New("--blank-shots is for shots with no photon: add --shots and --timestamps, or leave it out")
	case o.Interleaved < 0 || o.Interleaved > maxInterleaved:
		return fmt.Errorf("--interleaved: give the number of channels that take turns, up to %d", maxInterleaved)
	case o.Timestamps && (o.Interleaved > 1 || o.Quadrature != ""):
		return errors.New("arrival times have no quadratures and do not take turns: leave --quadrature and --interleaved out")
	case o.Timestamps && (slices.Contains(scaleWords, o.Scale) || len(s.scales) > 1 || len(s.offsets) > 1):
		return fmt.Errorf("--scale %s does not apply to arrival times: give the length of one tick, or leave it out", o.Scale)
	case o.Timestamps && o.ControlColumn != "":
		return errors.New("--timestamps leaves no column for the control: write the drive into model.L3 instead")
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
