package labfile

import (
	"context"
	"errors"
	"io"
	"math"
)

// Info says what a file holds. Readings are as the file has them, with no
// offset or scale. What is unknown is nil.
type Info struct {
	Format  string   `json:"format"`  // "text", "npy", "npz" or "recording"
	Layout  string   `json:"layout"`  // in words
	Columns []string `json:"columns"` // their names, which may be empty; none for shots
	Column  int      `json:"column"`  // the signal's, counting from 1
	Unit    string   `json:"unit,omitempty"`

	Samples int64 `json:"samples"` // the missing ones included
	Missing int64 `json:"missing"`
	Shots   int   `json:"shots,omitempty"`

	Interval     *float64 `json:"interval"`      // in seconds
	IntervalNote string   `json:"interval_note"` // in words: with where it comes from, or why it is unknown

	First *float64 `json:"first"`
	Last  *float64 `json:"last"`
	Min   *float64 `json:"min"`
	Max   *float64 `json:"max"`
	Mean  *float64 `json:"mean"`
	Noise *float64 `json:"noise"` // its standard deviation, from the differences of neighbours
}

// Describe reads a file, or standard input for "-", from end to end.
func Describe(ctx context.Context, path string, o Options) (*Info, error) {
	s, err := openSheet(ctx, path, o, plainNeeds, nil)
	if err != nil {
		return nil, err
	}
	info, err := s.info()
	return info, errors.Join(s.blame(err), s.close())
}

func (s *sheet) info() (_ *Info, err error) {
	info := &Info{Format: s.Format, Layout: s.Layout, Columns: []string{}}
	var times trend
	var next func() (Step, error)
	if s.Shots {
		shots := newShotSource(s)
		f := newFrame(0, 1, len(s.labels))
		info.Column, next = shots.first+1, func() (Step, error) {
			err := shots.next(&f)
			return Step{DY: f.Samples[0], Reset: f.Reset, Shot: f.Shot}, err
		}
	} else {
		signals, err := s.findSignals()
		signal := append(signals, absent)[0]
		if s.Timestamps {
			signal, err = s.arrivalColumn()
		}
		if err != nil {
			return nil, err
		}
		for _, c := range s.Columns {
			info.Columns = append(info.Columns, c.Name)
		}
		info.Column, info.Unit = signal+1, s.Columns[signal].Unit
		s.note("%s: signal: %s", s.name, s.describe(signal))
		next = func() (Step, error) { return s.plainReading(signal, &times) }
	}

	var sizes noise
	first, last, least, most := math.NaN(), math.NaN(), math.Inf(1), math.Inf(-1)
	step, err := next()
	for ; err == nil; step, err = next() {
		sizes.add(step.DY, step.Reset)
		if info.Samples, info.Shots = info.Samples+1, step.Shot; math.IsNaN(step.DY) {
			info.Missing++
			continue
		}
		if last, least, most = step.DY, min(least, step.DY), max(most, step.DY); math.IsNaN(first) {
			first = step.DY
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	info.First, info.Last, info.Min, info.Max = known(first), known(last), known(least), known(most)
	if info.Noise = known(math.Sqrt(sizes.variance(0))); sizes.samples > 0 {
		info.Mean = known(sizes.mean)
	}
	timing := s.timing(times)
	if info.IntervalNote = timing.String(); timing.seconds() > 0 {
		info.Interval = known(timing.seconds())
	}
	return info, nil
}

// plainReading reads the next row's signal, and follows its time.
func (s *sheet) plainReading(signal int, times *trend) (step Step, err error) {
	if err = s.nextRow(); err != nil {
		return step, err
	}
	if s.hasClock() && !s.Timestamps {
		time, err := s.Number(s.time)
		if err != nil {
			return step, err
		}
		times.add(time)
	}
	step.DY, err = s.Number(signal)
	return step, err
}

func known(x float64) *float64 {
	if !isFinite(x) {
		return nil
	}
	return &x
}
