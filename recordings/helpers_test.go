package recordings

import (
	"errors"
	"math"
	"os"
	"path/filepath"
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

func (discard) Step(*engine.Step) error { return nil }
func (discard) Event(engine.Event)      {}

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

func same(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

// compare checks that every step is either as the session had it or in one of
// the gaps, which it returns.
func compare(t testing.TB, r *Reader, truth []engine.Step) (gaps []Gap) {
	t.Helper()
	next := int64(1)
	for got, err := range r.Steps(1, End) {
		if gap := new(Gap); errors.As(err, &gap) {
			if gap.First != next {
				t.Fatalf("%v, where step %d was due", gap, next)
			}
			gaps, next = append(gaps, *gap), gap.Last+1
			continue
		}
		want := truth[next-1]
		logLikSlack := 1e-9 * float64(len(gaps)) // exact, until a gap forces a restore
		if got.N != want.N || got.U != want.U || !same(got.DY, want.DY) || got.Flags != want.Flags || got.State != want.State ||
			got.Predicted != want.Predicted || math.Abs(got.LogLik-want.LogLik) > logLikSlack ||
			got.Asked != float64(float32(want.Asked)) || !same(got.PlantZ, float64(float32(want.PlantZ))) {
			t.Fatalf("read %+v\nwant %+v", *got, want)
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
