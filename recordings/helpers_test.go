package recordings

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// inBothFormats runs a test on an atom and on a pair of qubits.
func inBothFormats(t *testing.T, test func(*testing.T, *experiment.Experiment)) {
	t.Run("format 1", func(t *testing.T) { test(t, rehearsal.Load(t, "demo")) })
	t.Run("format 2", func(t *testing.T) { test(t, rehearsal.System(t, "feedback/bell.toml")) })
}

func create(t testing.TB, run Run) (string, *Writer) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a run?#%41.qrec") // all of these mean something in SQLite's URIs
	w, err := Create(path, run)
	must(t, err)
	return path, w
}

func record(t testing.TB, e *experiment.Experiment, steps int64, cues ...rehearsal.Cue) (string, *rehearsal.Truth) {
	t.Helper()
	path, w := create(t, Run{Experiment: e, Seed: 1, Device: "sim"})
	truth := rehearsal.Run(t, e, steps, w, cues...)
	must(t, w.Close())
	return path, truth
}

type discard struct{}

func (discard) Step(*engine.Step) error   { return nil }
func (discard) Frame(*engine.Frame) error { return nil }
func (discard) Event(engine.Event)        {}

func open(t testing.TB, path string) *Reader {
	t.Helper()
	r, err := Open(path)
	must(t, err)
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func execute(t testing.TB, path, statement string, args ...any) {
	t.Helper()
	db := connect(path, "mode=rwc", "synchronous(OFF)", "journal_mode(MEMORY)")
	_, err := db.Exec(statement, args...)
	must(t, errors.Join(err, db.Close()))
}

func within(got, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool {
		return same(a, b) || math.Abs(a-b) <= tolerance*max(1, math.Abs(b))
	})
}

// agrees reports whether a frame was read as the session had it. The filter's results
// may be off by the slack.
func agrees(got, want *engine.Frame, version int, slack float64) bool {
	const single = 3e-7
	ok := got.N == want.N && got.Flags == want.Flags && within(got.U, want.U, 0) && within(got.Samples, want.Samples, 0) &&
		within(got.Asked, want.Asked, single) && within(got.Truth, want.Truth, single)
	if version > 1 {
		ok = ok && got.Shot == want.Shot && within(got.Shadow, want.Shadow, single) && within([]float64{got.Cost}, []float64{want.Cost}, single)
	}
	if got.Filter == nil {
		return ok && version > 1 && within(got.Observed, want.Observed, single) && within(got.Predicted, want.Predicted, 3e-3)
	}
	return ok && within(got.Observed, want.Observed, slack) && within(got.Predicted, want.Predicted, slack) &&
		within([]float64{got.LogLik}, []float64{want.LogLik}, slack)
}

// compare checks that every step is either as the session had it or in one of
// the gaps, which it returns.
func compare(t testing.TB, r *Reader, truth []*engine.Frame) (gaps []Gap) {
	t.Helper()
	next := int64(1)
	for got, err := range r.Frames(1, End) {
		if gap := new(Gap); errors.As(err, &gap) {
			if gap.First != next {
				t.Fatalf("%v, where step %d was due", gap, next)
			}
			gaps, next = append(gaps, *gap), gap.Last+1
			continue
		}
		want := truth[next-1]
		slack := 1e-9 * float64(len(gaps)) // exact, until a gap forces a restore
		if !agrees(got, want, r.header.Version, slack) || got.Filter == nil && gaps == nil {
			t.Fatalf("read %+v\nwant %+v", *got, *want)
		}
		next++
	}
	if next-1 != r.Length() {
		t.Fatalf("read %d of %d steps", next-1, r.Length())
	}
	return gaps
}

func verify(t testing.TB, r *Reader) Verification {
	t.Helper()
	v, err := r.Verify(t.Context(), func(int64) {})
	must(t, err)
	return v
}

func filesBeside(t testing.TB, path string) int {
	t.Helper()
	entries, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	return len(entries)
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
