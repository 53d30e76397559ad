package replay

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
	"github.com/qconsole/qconsole/recordings/labfile"
)

func TestALabFilePlaysShotByShotAndLeavesNothingBehind(t *testing.T) {
	path, scratch := filepath.Join(t.TempDir(), "shots.csv"), t.TempDir()
	t.Setenv("TMPDIR", scratch)
	must(t, os.WriteFile(path, []byte("0,1,0\n0,0,1\n"), 0o644))
	e := rehearsal.Load(t, "emission")
	record, err := labfile.Open(t.Context(), path, e, labfile.Options{Shots: true})
	must(t, err)
	defer record.Close()
	tape, err := OpenRecord(path, record, e)
	must(t, err)
	defer tape.Close()
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("left %v", left)
	}

	// The atom stays excited until it clicks, and is then in the ground state.
	var s feed.Snapshot
	tape.Snapshot(feed.View{Columns: 10, End: 6}, &s)
	if len(s.Columns) != 6 || len(s.Events) != 1 || s.Events[0].Step != 3 || s.Events[0].Kind != engine.ResetEvent {
		t.Fatalf("%d columns, and events %v", len(s.Columns), s.Events)
	}
	for i, want := range []float64{1, -1, -1, 1, 1, -1} {
		if z := s.Columns[i][tape.series.Index(feed.Observed, 2)].Mean(); !(math.Abs(z-want) < 1e-6) {
			t.Errorf("step %d: z = %v, want %v", i+1, z, want)
		}
	}
}

func TestEveryShotOfSeveralColumnsHasItsEvent(t *testing.T) {
	const shots = 1500
	table := "shot,u2,sum\n"
	for shot := range shots {
		table += fmt.Sprintf("%d,0,0.1\n%[1]d,3,-0.1\n", shot)
	}
	path, e := filepath.Join(t.TempDir(), "shots.csv"), rehearsal.System(t, "feedback/bell.toml")
	must(t, os.WriteFile(path, []byte(table), 0o644))
	record, err := labfile.Open(t.Context(), path, e, labfile.Options{})
	must(t, err)
	defer record.Close()
	tape, err := OpenRecord(path, record, e)
	must(t, err)
	defer tape.Close()

	// The first qubit is never driven, and the second turns by 3·dt from its ground state.
	s := at(t, tape, 2*shots)
	if len(s.Events) != shots-1 || s.Events[shots-2].Step != 2*shots-2 || s.Status.Shot != shots-1 || tape.About().ShotSteps != 2 ||
		!near(s.Status.Observables["q1_z"], -1, 1e-9) || !near(math.Abs(s.Status.Observables["q2_x"]), 0.03, 3e-3) {
		t.Errorf("%d events, and %+v", len(s.Events), s.Status)
	}
}
