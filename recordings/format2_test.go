package recordings

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
)

// The file has every kind of column and of checkpoint, shots, a change of model and a
// shadow. It must open in every later release. If the filter's results move by more
// than rounding, then quantum.Integrator needs a new name.
func TestVersion2StillOpensWhole(t *testing.T) {
	r := open(t, "testdata/version2.qrec")
	h := r.Header()
	if h.Version != 2 || h.Dimension != 6 || h.ShotSteps != 1500 || !slices.Equal(h.Samples, []string{"out", "side", "probe"}) || !r.Finished() {
		t.Errorf("header %+v", h)
	}
	v := verify(t, r)
	if v.Checked != 4200 || v.Difference != nil || len(v.Gaps)+len(v.Damage) > 0 {
		t.Errorf("verification %+v, %+v", v, v.Difference)
	}
	var last *engine.Frame
	for f, err := range r.Frames(4200, 4200) {
		must(t, err)
		last = f
	}
	// The run itself had these.
	got := slices.Concat(last.U, last.Asked, last.Shadow, last.Samples, last.Observed[4:], last.Truth[:1], []float64{last.LogLik, last.Cost})
	want := []float64{
		-0.84604262, -0.09610941, -0.83173289, -0.05850628, -0.89837388, -0.49164939, -0.04618317, 0, 0,
		1.8895534, 0.3137711, 0.78253572, 0.20270525, -2976.438696, 14.982674,
	}
	if !within(got, want, v.Tolerance) || last.Shot != 2 || r.Counts(4200).Clicks != 9 {
		t.Errorf("it ends with %v, want %v", got, want)
	}
	covered := uint32(0)
	for s := range r.FrameSummaries(1, End) {
		covered += s.Outcomes[2][1].Count
	}
	changed, err := r.ExperimentAt(4200)
	must(t, err)
	if events, err := r.Events(); err != nil || len(events) != 5 || changed.System.Channels[0].Efficiency != 0.6 || covered != 4200 {
		t.Errorf("events %v (%v), and summaries of %d steps", events, err, covered)
	}
}

func TestAColumnIsAsNarrowAsItsPrecisionAllows(t *testing.T) {
	random, nan := rand.New(rand.NewPCG(1, 2)), math.NaN()
	oneOf := func(values ...float64) func(float64) float64 {
		return func(float64) float64 { return values[random.IntN(len(values))] }
	}
	noise := func(float64) float64 { return 50 * random.NormFloat64() }
	for name, test := range map[string]struct {
		value     func(base float64) float64
		precision precision
		based     bool
		width     byte
		tolerance float64
	}{
		"absent":    {oneOf(nan), exact, false, 0, 0},
		"constant":  {oneOf(0.1), exact, false, 0, 0},
		"outcomes":  {oneOf(0, 1, 2, 5, nan), exact, false, 1, 0},
		"two signs": {oneOf(-math.Sqrt(0.003), math.Sqrt(0.003), nan), exact, false, 1, 0},
		"extremes":  {oneOf(math.Inf(1), math.Inf(-1), math.MaxFloat64, 1e-320, nan), exact, false, 8, 0},
		"noise":     {noise, exact, false, 8, 0},
		"single":    {noise, single, true, 4, 1e-7},
		"coarse":    {noise, coarse, false, 2, 1e-2},
		"rough":     {noise, rough, false, 1, 1},
		"a copy":    {func(base float64) float64 { return base + 1e-14*random.Float64() }, single, true, 0, 2e-7},
		"quantised": {func(base float64) float64 { return math.Round(base*3277) / 3277 }, single, true, 2, 2e-7},
	} {
		in := column{precision: test.precision}
		for range 500 {
			base := random.NormFloat64()
			in.values = append(in.values, test.value(base))
			if test.based {
				in.base = append(in.base, base)
			}
		}
		data, out := in.appendPacked(nil), column{values: make([]float64, 500), base: in.base}
		rest, err := out.readPacked(data)
		if err != nil || len(rest) > 0 || data[0] != test.width || !within(out.values, in.values, test.tolerance) {
			t.Errorf("%s: width %d, %v; wrote %v, and read %v", name, data[0], err, in.values[:4], out.values[:4])
		}
		if _, err := out.readPacked(data[:len(data)-1]); err == nil {
			t.Errorf("%s: a short column was read", name)
		}
	}
}

// sparse records a run whose checkpoints are two chunks apart.
func sparse(t *testing.T) (string, []*engine.Frame) {
	e := rehearsal.System(t, "feedback/bell.toml")
	path := t.TempDir() + "/sparse.qrec"
	file, err := newFile(path, Run{})
	must(t, err)
	w, err := newWriter(file, Run{Experiment: e, ShotSteps: 1000})
	must(t, err)
	w.checkpointSteps, w.batch.header.CheckpointSteps = 2*chunkSteps, 2*chunkSteps
	go w.run()
	truth := rehearsal.RunShots(t, e, 4*chunkSteps+10, 1000, w)
	must(t, w.Close())
	return path, truth.Frames
}

func TestDamageCostsTheStateOnlyUntilTheNextCheckpoint(t *testing.T) {
	original, truth := sparse(t)
	for statement, want := range map[string]struct {
		stateless int64
		damage    string
	}{
		"SELECT 1":                                    {},
		"UPDATE overviews SET crc = 0":                {damage: "the summary of steps 1 to 16384 is damaged: the checksum does not match"},
		"DELETE FROM chunks WHERE id = 0":             {stateless: chunkSteps},
		"UPDATE checkpoints SET crc = 0 WHERE id = 2": {damage: "the state before step 8193 is damaged: the checksum does not match"},
	} {
		path := copyOf(t, original)
		execute(t, path, statement)
		r := open(t, path)
		compare(t, r, truth)
		v := verify(t, r)
		if v.Checked != r.Length()-2*want.stateless || v.Difference != nil || strings.Join(v.Damage, "") != want.damage {
			t.Errorf("%s: %+v", statement, v)
		}
		for _, n := range []int64{5000, 13_000} {
			for f, err := range r.Frames(n, n) {
				if err != nil || (f.Filter == nil) != (n <= 2*want.stateless) || !agrees(f, truth[n-1], 2, 1e-9) {
					t.Errorf("%s: step %d is %+v, %v", statement, n, f, err)
				}
			}
		}
	}
}

func TestVerifyAllowsForRoundingAndForAnotherIntegrator(t *testing.T) {
	original, _ := sparse(t)
	blank := open(t, original).newChunk()
	inChunk := func(change func(*chunk)) func(string) {
		return func(path string) {
			forge(t, path, chunksTable, 1, func(data []byte) []byte {
				must(t, blank.decode(1, data))
				change(blank)
				return blank.encode(nil)
			})
		}
	}
	inCheckpoint := func(by float64) func(string) {
		return func(path string) {
			forge(t, path, checkpointsTable, 2, func(data []byte) []byte {
				values := make([]float64, len(data)/8)
				_, err := binary.Decode(data, little, values)
				must(t, err)
				values[4] += by
				data, _ = binary.Append(nil, little, values)
				return data
			})
		}
	}
	older := func(path string) {
		forge(t, path, headerTable, 1, func(data []byte) []byte { return bytes.Replace(data, []byte(quantum.Integrator), []byte("older"), 1) })
	}
	lastBits := inChunk(func(c *chunk) {
		for i := range c.samples[0] {
			c.samples[0][i] *= 1 + 1e-14
		}
	})
	slightly := inChunk(func(c *chunk) { c.observed[1][903] += 1e-4 })
	for name, test := range map[string]struct {
		spoil []func(path string)
		want  int64
	}{
		"last bits":           {[]func(string){lastBits, inCheckpoint(1e-13)}, 0},
		"sample":              {[]func(string){inChunk(func(c *chunk) { c.samples[0][910] += 0.1 })}, 5007},
		"second control":      {[]func(string){inChunk(func(c *chunk) { c.u[1][911] += 0.1 })}, 5008},
		"loglik":              {[]func(string){inChunk(func(c *chunk) { c.End.LogLik++ })}, 2 * chunkSteps},
		"checkpoint":          {[]func(string){inCheckpoint(1e-5)}, 2*chunkSteps + 1},
		"slightly":            {[]func(string){slightly}, 5000},
		"slightly, and older": {[]func(string){slightly, older}, 0},
		"a lot, though older": {[]func(string){inChunk(func(c *chunk) { c.observed[1][903] += 0.05 }), older}, 5000},
	} {
		path := copyOf(t, original)
		for _, spoil := range test.spoil {
			spoil(path)
		}
		if d := verify(t, open(t, path)).Difference; (d == nil) != (test.want == 0) || d != nil && d.Step != test.want {
			t.Errorf("%s: difference %+v, want step %d", name, d, test.want)
		}
	}
}

func TestSummariesSumTheFramesUp(t *testing.T) {
	path, truth := sparse(t)
	r := open(t, path)
	// From the first step there is an overview, and from a later one there is none.
	for first, longest := range map[int64]int64{1: overviewSteps, SummarySteps + 1: SummarySteps} {
		covered := first - 1
		for s := range r.FrameSummaries(first, End) {
			if s.First != covered+1 || s.First == first && s.Steps != longest {
				t.Fatalf("%d steps from %d follow step %d", s.Steps, s.First, covered)
			}
			frames := truth[s.First-1 : min(s.First-1+s.Steps, int64(len(truth)))]
			for i, got := range slices.Concat(s.Observed, s.Truth, s.Samples, s.Predicted, s.U) {
				var values []float64
				sum := 0.0
				for _, f := range frames {
					values = append(values, slices.Concat(f.Observed, f.Truth, f.Samples, f.Predicted, f.U)[i])
					sum += values[len(values)-1]
				}
				if got.Min != float32(slices.Min(values)) || got.Max != float32(slices.Max(values)) || math.Abs(float64(got.Sum)-sum) > 1e-4*float64(s.Steps) {
					t.Fatalf("quantity %d from step %d: %+v, with a sum of %v", i, s.First, got, sum)
				}
			}
			covered += int64(s.U[1].Count)
		}
		if covered != r.Length() {
			t.Errorf("%d of %d steps are covered", covered, len(truth))
		}
	}
}
