package labfile_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/recordings/labfile"
)

func TestChoosingColumns(t *testing.T) {
	const scope = "Index,Time (ms),CH1 (mV),3,drive\n0,0,1,5,7\n1,1,2,6,8\n"
	e := analog(t)
	read(t, scope, e, options{}).dy(1, 2).u(0, 0).says(`signal: column 3 "CH1 (mV)"; no control`, "interval: 0.001 s", "× 1")
	read(t, scope, e, options{Column: "ch1", ControlColumn: "DRIVE"}).dy(1, 2).u(7, 8).says(`control: column 5 "drive"`)
	read(t, scope, e, options{Column: "5", ControlColumn: "#3"}).dy(7, 8).u(1, 2)
	read(t, scope, e, options{Column: "3"}).dy(5, 6) // a name comes before a number
	read(t, scope, e, options{ControlColumn: "CH1"}).dy(5, 6).u(1, 2)
	read(t, scope, e, options{Column: "CH2"}).fails("--column CH2", "3 CH1 (mV)")
	read(t, scope, e, options{ControlColumn: "6"}).fails("--control-column 6")
	read(t, "z,u,dy\n9,1,2\n", e, options{}).dy(2).u(1)
	read(t, "z,u,dy\n9,1,2\n", e, options{ControlColumn: "none"}).u(0)
}

func TestOffsetAndScale(t *testing.T) {
	const volts = "t (us),V\n0,3\n5,1\n10,-1\n15,2\n"
	read(t, volts, analog(t), options{Offset: 1, Scale: "-0.5"}).dy(-1, 0, 1, -0.5).says("(reading − 1) × -0.5")
	read(t, volts, analog(t), options{Scale: "current"}).dy(0.03, 0.01, -0.01, 0.02)
	// A step of two rows integrates the current over both.
	read(t, volts, analog(t, "model.unit=ms"), options{Offset: 1, Scale: "Current"}).dy(0.01, -0.005)
	read(t, "1\n0\n1\n", analog(t, "detector.kind=homodyne"), options{Offset: 0.5, Scale: "auto"}).dy(0.1, -0.1, 0.1)
	read(t, "2\n2\n2\n", analog(t), options{Scale: "auto"}).fails("no noise")
	read(t, "1\n0\n", counting(t), options{Scale: "auto"}).fails("counts")
}

// Noise of 3 V a row rides on a slow signal twice as large, and four rows make a
// step: the scale should be √dt/(3·√4).
func TestAutoScaleMeasuresTheNoiseAlone(t *testing.T) {
	const steps, want = 2000, 0.1 / 6
	random, volts := rand.New(rand.NewPCG(3, 4)), []string{"V"}
	for i := range 4 * steps {
		volts = append(volts, fmt.Sprintf("%.3f", 6*math.Sin(float64(i)/500)+3*random.NormFloat64()))
	}
	content, e := strings.Join(volts, "\n"), analog(t, "model.unit=ms")
	raw := read(t, content, e, options{Interval: "2.5us"}).says("times the variance dt", "--scale auto")
	scaled := read(t, content, e, options{Interval: "2.5us", Scale: "auto"})
	// A variance from n differences has a relative error of √(3/n).
	if scale := scaled.steps[0].DY / raw.steps[0].DY; math.Abs(scale/want-1) > 4*math.Sqrt(3.0/steps)/2 {
		t.Errorf("the scale is %g, want %g", scale, want)
	}
}

func TestValuesThatDoNotSuitTheDetector(t *testing.T) {
	homodyne := analog(t, "detector.kind=homodyne")
	read(t, "0.1\n-0.1\n0.37\n", homodyne, options{}).fails("line 3", "±0.1", "--set detector.kind=analog --scale auto")
	read(t, "1\n-1\n", homodyne, options{}).fails("line 1", "for signs, add --scale auto")
	read(t, "0\n0.37\n", counting(t), options{}).fails("line 2", "--timestamps")
	read(t, "0\n2\n", counting(t), options{}).dy(0, 1).says("more than one photon")
	read(t, "1e300\n", analog(t), options{Scale: "1e300"}).fails("not finite")
	read(t, "0.1\n-0.1\n", vectors.Experiment(t, "dispersive", "model.unit=s", "model.dt=0.01"), options{Interval: "5ms"}).fails("2 rows make a step")
}

func TestStatedIntervals(t *testing.T) {
	for content, want := range map[string]float64{
		"t (ms),V\n0,1\n2,5\n4,2\n":                                2e-3,
		"time_ns,V\n0,1\n2,5\n4,2\n":                               2e-9,
		"Time （µs）,V\n0,1\n2,5\n4,2\n":                             2e-6,
		"Time (µs),V\n-,-\n0,1\n2,5\n4,2\n":                        2e-6,
		"Time,V\n(ms),(mV)\n0,1\n2,5\n4,2\n":                       2e-3,
		"# dt = 2 us\n0.5\n0.7\n":                                  2e-6,
		"Sample rate: 4 MS/s\nch1\n0.5\n0.7\n":                     2.5e-7,
		"Sample interval 3 ms\nA B\n0.5 1\n0.2 2\n":                3e-3,
		"Sampling rate (kHz);2,5\nA;B\n0,5;1\n0,2;2\n":             4e-4,
		"Interval,5,ms\nA,B\n0.5,1\n0.2,2\n":                       5e-3,
		"Sample rate: 1 GHz\nt (us),V\n0,1\n2,5\n4,2\n":            2e-6, // the rows were thinned out
		"Increment: 2 mV\nV\n0.5\n0.7\n":                           0,
		"t (ms),V\n1.0,1\n1.0,2\n1.1,3\n1.1,4\n":                   0,
		"dt = 50 us\nt (ms),V\n1.0,1\n1.0,2\n1.1,3\n1.1,4\n":       5e-5,
		"t (ms),V\n1,1\n2,2\n3,3\n5,4\n":                           0,
		"step,t,u,dy\n0,0,,\n1,0.01,0,0.1\n2,0.02,0,0.1\n":         0, // in model time
		"t (s),V\n0,1\n0.33,2\n0.67,1\n1,2\n1.33,1\n1.67,1\n2,1\n": 1.0 / 3,
	} {
		info, err := labfile.Describe(t.Context(), write(t, content), options{})
		if err != nil || (info.Interval == nil) != (want == 0) || want > 0 && math.Abs(*info.Interval/want-1) > 0.011 {
			t.Errorf("%q: got %+v, %v; want %g", content, info, err, want)
		}
	}
}

func TestRowsAreBinnedToTheStep(t *testing.T) {
	const rows = "t (us),u,dy\n0,1,1\n5,2,2\n10,3,\n15,3,4\n20,4,5\n25,4,6\n30,0,7\n"
	e := analog(t, "model.unit=ms")
	read(t, rows, e, options{}).dy(3, nan, 11).u(1.5, 3, 4).says("2 rows make one step", "left over")
	read(t, rows, analog(t), options{}).dy(1, 2, nan, 4, 5, 6, 7).says("model.unit is not set")
	read(t, rows, e, options{Interval: "10 µs"}).dy(1, 2, nan, 4, 5, 6, 7).says("--interval")
	read(t, rows, analog(t, "model.unit=ms", "model.dt=0.012"), options{}).fails("5e-06 s", "1.2e-05 s", "--set model.dt=0.01")
	read(t, rows, analog(t, "model.unit=ms", "model.dt=0.001"), options{}).fails("5e-06 s", "1e-06 s", "--set model.dt=0.005")
	read(t, rows, e, options{TimeUnit: "ns"}).fails("too few rows", "2000")
	read(t, "t,dy\n0,1\n0.01,2\n0.02,3\n", e, options{}).dy(1, 2, 3).says("taken to be in model time")
	read(t, "t (ms),dy\n0,1\n0,2\n1,3\n1,4\n", e, options{}).dy(1, 2, 3, 4).says("rounded until they repeat")
	read(t, "t (s),n\n0,1\n0.05,1\n0.1,0\n0.15,1\n", counting(t, "model.unit=s"), options{}).dy(1, 1).says("more than one photon")
}

func TestAGapInTheTimes(t *testing.T) {
	e := analog(t, "model.unit=ms")
	for _, rows := range []int{3, 5000} { // within the head, and past it
		content := []string{"t (us),dy"}
		for i := range rows {
			content = append(content, fmt.Sprint(10*i, ",0"))
		}
		path := write(t, strings.Join(append(content, fmt.Sprint(10*rows+10, ",0")), "\n"))
		readFile(t, path, e, options{}).fails("not evenly spaced", "--interval")
		readFile(t, path, e, options{Interval: "10us"}).dy(make([]float64, rows+1)...)
		readFile(t, path, analog(t), options{}).dy(make([]float64, rows+1)...).says(fmt.Sprintf("warning: line %d", rows+2))
	}
}

func TestShots(t *testing.T) {
	e, shots := analog(t), options{Shots: true}
	read(t, "0.5,2,3\n4,,6\n7,8,\n", e, shots).dy(0.5, 2, 3, 4, nan, 6, 7, 8).shots(1, 1, 1, 2, 2, 2, 3, 3)
	read(t, ",0,1\n0,0.5,2\n1,3,4\n2,5,6\n", e, shots).dy(0.5, 2, 3, 4, 5, 6).says("from column 2")
	read(t, "shot,a,b\n7,1,2\n9,3,4\n", e, shots).dy(1, 2, 3, 4)
	read(t, "shot,t,dy\n7,0,1\n7,1,2\n9,0,3\n", e, options{}).dy(1, 2, 3).shots(1, 1, 2).warnsOfNothing()
	// No step takes rows from two shots.
	read(t, "1;2;3;4;9\n5;6\n", analog(t, "model.unit=ms"), options{Shots: true, Interval: "5us"}).dy(3, 7, 11).shots(1, 1, 2).says("left over")
}

func TestArrivalTimes(t *testing.T) {
	e, timed, stamps := counting(t), counting(t, "model.unit=us"), options{Timestamps: true}
	read(t, "0\n0.3\n0.41\n0.45\n", e, stamps).dy(1, 0, 1, 0, 1).says("in model time", "more than one photon", "--duration")
	read(t, "0.15\n", e, options{Timestamps: true, Duration: 0.4}).dy(0, 1, 0, 0)
	read(t, "nan\n", e, options{Timestamps: true, Duration: 0.2}).dy(0, 0).says("line 1 has no time")
	read(t, "time (ns)\n150\n350\n", timed, stamps).dy(0, 1, 0, 1)
	read(t, "1.5e-7\n3.5e-7\n", timed, stamps).dy(0, 1, 0, 1).says("units of 1 s", "--time-unit")
	read(t, "1030\n1070\n", timed, options{Timestamps: true, Offset: 1000, Scale: "5", TimeUnit: "ns"}).dy(0, 1, 0, 1)
	read(t, "1\t0.15\n1\t0.35\n", e, stamps).dy(0, 1, 0, 1).says("whatever column 1 holds")
	read(t, "0.05,0.15\nnan\n\n0.12\n", e, options{Timestamps: true, Shots: true, Duration: 0.2}).
		dy(1, 1, 0, 0, 0, 1).shots(1, 1, 2, 2, 3, 3).says("line 3 is blank, so it is not a shot")

	read(t, "0.5\n0.2\n", e, stamps).fails("line 2", "sort")
	read(t, "-0.5\n", e, stamps).fails("line 1", "--offset")
	read(t, "1.7e9\n", e, stamps).fails("line 1", "--offset", "--time-unit")
	read(t, "nan\n", e, stamps).fails("--duration")
	read(t, "0.5\n", e, options{Timestamps: true, Duration: 0.4}).fails("line 1", "--duration")
	read(t, "0.5\n", e, options{Timestamps: true, Duration: 1e9}).fails("--duration")
	read(t, "time (ns)\n150\n", e, stamps).fails("model.unit")
	read(t, "0.5\n", analog(t), stamps).fails("detector.kind=counting")
}

func TestArrivalTimesAgainstAHistogram(t *testing.T) {
	random, want := rand.New(rand.NewPCG(5, 6)), make([]float64, 3000)
	var content string
	// Whole tens of nanoseconds, so that a tenth fall on the very end of a step.
	for ns := 10; ns <= 100*len(want); ns += 10 * random.IntN(50) {
		content += fmt.Sprintln(ns)
		want[(ns-1)/100] = 1
	}
	read(t, content, counting(t, "model.unit=us"), options{Timestamps: true, TimeUnit: "ns", Duration: 300}).dy(want...)
}

func TestFeedNamesThePhotonsOwnLine(t *testing.T) {
	record, err := labfile.Open(t.Context(), write(t, "time\n0.05\n0.17\n0.9\n"), counting(t), options{Timestamps: true})
	if err != nil {
		t.Fatal(err)
	}
	defer record.Close()
	for _, place := range []string{"line 2, the arrival at 0.05", "line 3, the arrival at 0.17", "step 3, which has no photon"} {
		step, err := record.Next()
		if err != nil {
			t.Fatal(err)
		}
		_, err = record.Feed(disbeliever{}, step)
		wantRefusal(t, err, place, "dark_rate")
	}
}

type disbeliever struct{}

func (disbeliever) Update(_, _ float64) error { return quantum.ErrImpossible }

func TestDoubtfulColumnsGetAWarning(t *testing.T) {
	read(t, "0\n0.25\n-0.5\n", analog(t), options{}).dy(0, 0.25, -0.5).says("--skip 1")
	read(t, strings.Repeat("2.5,0.1\n2.5,-0.1\n", 60), analog(t), options{}).says("dy never changes")
}

func TestOurOwnColumns(t *testing.T) {
	got := read(t, "step,u,dy,flags\n0,,,\n1,1,0.5,\n2,2,0.5,rejected\n3,,,gap\n5,3,0.5,fresh reset\n", analog(t), options{})
	got.dy(0.5, 0.5, nan, 0.5).u(1, 2, 0, 3).says("line 4: the run rejected", "line 5 starts a gap", "step 5, where step 4 was due")
	if i := slices.IndexFunc(got.steps, func(s labfile.Step) bool { return s.Reset }); i != 3 {
		t.Errorf("the first reset is at index %d", i)
	}
	read(t, "step,dy\n0,1\n1,2\n", analog(t), options{}).dy(2).says("line 2 is step 0")
}

func TestBadOptions(t *testing.T) {
	path, e := write(t, "1\n"), counting(t)
	for phrase, o := range map[string]options{
		"--scale 0":            {Scale: "0"},
		"--scale loud":         {Scale: "loud"},
		"--offset":             {Offset: nan},
		`did you mean "comma"`: {Separator: "coma"},
		"--decimal":            {Decimal: "x"},
		"--interval 2 mV":      {Interval: "2 mV"},
		"--interval -2us":      {Interval: "-2us"},
		"--time-unit":          {TimeUnit: "ticks"},
		"--skip":               {Skip: -1},
		"--array":              {Array: "dy"},
		"add --timestamps":     {Duration: 1},
		"how long each shot":   {Timestamps: true, Shots: true},
		"length of one tick":   {Timestamps: true, Scale: "auto"},
		"leave --column out":   {Shots: true, Column: "1"},
		"model.L3":             {Shots: true, ControlColumn: "1"},
	} {
		readFile(t, path, e, o).fails(phrase)
	}
}

func TestControls(t *testing.T) {
	for content, o := range map[string]options{
		"3\n-1.5\n":                         {},
		"t,pulse\n0,3\n1,-1.5\n":            {},
		"step,u,dy\n0,,\n1,3,0\n2,-1.5,0\n": {},
		"a,b\n0.5,3\n0.1,-1.5\n":            {ControlColumn: "b"},
	} {
		if got, err := labfile.Controls(t.Context(), write(t, content), o); !slices.Equal(got, []float64{3, -1.5}) {
			t.Errorf("%q: got %v, %v", content, got, err)
		}
	}
	for content, phrase := range map[string]string{"dy\n1\n": "no column is called u", "u\n1\nnan\n": "line 3", "step,u\n0,1\n": "no samples"} {
		_, err := labfile.Controls(t.Context(), write(t, content), options{})
		wantRefusal(t, err, phrase)
	}
}

func TestDescribe(t *testing.T) {
	info, err := labfile.Describe(t.Context(), write(t, "t,I (mA)\n0,1\n1,3\n2,\n3,9\n4,7\n"), options{})
	if err != nil {
		t.Fatal(err)
	}
	// Neighbours differ by 2, so the noise's variance is 2²/2.
	got := fmt.Sprint(info.Column, info.Unit, info.Samples, info.Missing, *info.First, *info.Last, *info.Min, *info.Max, *info.Mean, *info.Noise)
	if want := fmt.Sprint(2, "mA", 5, 1, 1, 7, 1, 9, 5, math.Sqrt2); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAnInterruptionIsNotTheEndOfTheFile(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := labfile.Describe(ctx, write(t, "1\n2\n"), options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkNextFrame reads 200 shots of 5000 samples, and reports the time for each.
func BenchmarkNextFrame(b *testing.B) {
	e, path := analog(b), write(b, floats("200, 5000", waves(1e6)...))
	for b.Loop() {
		record, err := labfile.Open(b.Context(), path, e, options{Shots: true})
		if err != nil {
			b.Fatal(err)
		}
		for err == nil {
			_, err = record.NextFrame()
		}
		if !errors.Is(err, io.EOF) || record.Close() != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/1e6, "ns/step")
}
