package export

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	archive "codeberg.org/sbinet/npyio/npz"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
	"github.com/qconsole/qconsole/recordings"
)

const hostileMark = "=1+1,\"\x1b]0;x\a\n<script>&</text>"

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// record makes a run with a mark, a reset, and clicks that the filter rejects.
func record(t *testing.T) (*recordings.Reader, *rehearsal.Truth) {
	e := rehearsal.Load(t, "emission", "plant.detector.dark_rate=1")
	e.Name = "<b>name</b>"
	path := filepath.Join(t.TempDir(), "run.qrec")
	w, err := recordings.Create(path, recordings.Run{Experiment: e, Device: "sim"})
	must(t, err)
	truth := rehearsal.Run(t, e, 5000, w,
		rehearsal.Cue{After: 2000, Command: engine.Command{Verb: engine.Mark, Text: hostileMark}},
		rehearsal.Cue{After: 3000, Command: engine.Command{Verb: engine.Reprepare}})
	must(t, w.Close())
	recording, err := recordings.Open(path)
	must(t, err)
	t.Cleanup(func() { must(t, recording.Close()) })
	return recording, truth
}

func exported(t *testing.T, recording *recordings.Reader, request Request) *bytes.Reader {
	t.Helper()
	var out bytes.Buffer
	report, err := Write(t.Context(), &out, recording, request)
	if err != nil || report.Problems != nil {
		t.Fatal(err, report)
	}
	return bytes.NewReader(out.Bytes())
}

func firstOf(events []engine.Event, kind engine.EventKind) engine.Event {
	return events[slices.IndexFunc(events, func(e engine.Event) bool { return e.Kind == kind })]
}

func TestCSVHasEveryStepAndKeepsTextAsText(t *testing.T) {
	recording, truth := record(t)
	table, err := csv.NewReader(exported(t, recording, Request{"csv", 0, recordings.End})).ReadAll()
	must(t, err)
	cell := func(step int64, column string) string { return table[step+1][slices.Index(table[0], column)] }
	if len(table) != len(truth.Steps)+2 || strings.Join(table[0][:8], ",") != "step,t,u,dy,x,y,z,loglik" || strings.Join(table[1][:8], ",") != "0,0,,,0,0,1,0" {
		t.Fatalf("%d rows, starting %v", len(table), table[:2])
	}
	rejected := 0
	for _, step := range truth.Steps {
		dy, other := "dy", "rejected_dy"
		if step.Flags&engine.Rejected != 0 {
			dy, other, rejected = other, dy, rejected+1
		}
		for column, want := range map[string]float64{"step": float64(step.N), dy: step.DY, "z": step.State.Bloch().Z, "loglik": step.LogLik} {
			if got, err := strconv.ParseFloat(cell(step.N, column), 64); err != nil || got != want || cell(step.N, other) != "" || cell(step.N, "flags") != step.Flags.String() {
				t.Fatalf("row %v, want %s = %v", table[step.N+1], column, want)
			}
		}
	}
	if got := cell(firstOf(truth.Events, engine.MarkEvent).Step, "event"); rejected == 0 || !strings.HasPrefix(got, "'=1+1,\"\ufffd]0;x\ufffd <script>") {
		t.Errorf("the mark became %q; %d samples were rejected", got, rejected)
	}
}

func TestNPZHoldsARangeWithItsEvents(t *testing.T) {
	recording, truth := record(t)
	reset := firstOf(truth.Events, engine.ResetEvent)
	from, to := reset.Step, reset.Step+1500
	data := exported(t, recording, Request{"npz", from, to})
	arrays, err := archive.NewReader(data, data.Size())
	must(t, err)
	var steps, eventSteps []int64
	var z, logLik []float64
	var flags []uint16
	must(t, errors.Join(arrays.Read("step.npy", &steps), arrays.Read("z.npy", &z), arrays.Read("loglik.npy", &logLik),
		arrays.Read("flags.npy", &flags), arrays.Read("event_step.npy", &eventSteps)))
	want := truth.Steps[from-1 : min(to, truth.Status.Step)]
	if len(steps) != len(want) || len(eventSteps) == 0 || eventSteps[0] != from {
		t.Fatalf("%d steps, with events at %v", len(steps), eventSteps)
	}
	for i, step := range want {
		if steps[i] != step.N || z[i] != step.State.Bloch().Z || math.Abs(logLik[i]-step.LogLik) > 1e-9 || flags[i] != uint16(step.Flags) {
			t.Fatalf("step %d has z %v, loglik %v and flags %d, want %+v", steps[i], z[i], logLik[i], flags[i], step)
		}
	}
}

func TestFiguresDecodeAndKeepTextAsText(t *testing.T) {
	recording, truth := record(t)
	if _, err := png.Decode(exported(t, recording, Request{"png", 10, 12})); err != nil {
		t.Error(err)
	}
	var words string
	for svg := xml.NewDecoder(exported(t, recording, Request{"svg", firstOf(truth.Events, engine.MarkEvent).Step, recordings.End})); ; {
		token, err := svg.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		switch token := token.(type) {
		case xml.CharData:
			words += string(token)
		case xml.StartElement:
			if name := token.Name.Local; name == "script" || name == "b" {
				t.Errorf("<%s> got through", name)
			}
		}
	}
	if !strings.Contains(words, "<script>&</text>") || !strings.Contains(words, "<b>name</b>") || strings.Contains(words, "\x1b") {
		t.Errorf("the figure says %q", strings.Fields(words))
	}
}

func TestBadRangesAreRefusedAndAnInterruptStopsTheWork(t *testing.T) {
	recording, _ := record(t)
	for _, request := range []Request{{"csv", -1, 5}, {"csv", 6, 5}, {"npz", 1e9, 2e9}, {"svg", 7, 7}} {
		if _, err := Write(t.Context(), io.Discard, recording, request); !fault.IsInput(err) {
			t.Errorf("%+v: %v", request, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, format := range Formats {
		if _, err := Write(ctx, io.Discard, recording, Request{format, 1, recordings.End}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", format, err)
		}
	}
}

// recordShots makes a run of two qubits, one of whose observables has a name of ours.
func recordShots(t *testing.T) (*recordings.Reader, *rehearsal.Truth) {
	e := rehearsal.System(t, "feedback/bell.toml", `observe.cost="q1.sz"`)
	path := filepath.Join(t.TempDir(), "run.qrec")
	w, err := recordings.Create(path, recordings.Run{Experiment: e, ShotSteps: 40})
	must(t, err)
	truth := rehearsal.RunShots(t, e, 100, 40, w)
	must(t, w.Close())
	recording, err := recordings.Open(path)
	must(t, err)
	t.Cleanup(func() { must(t, recording.Close()) })
	return recording, truth
}

func TestAnySystemsColumnsGoByItsOwnNames(t *testing.T) {
	recording, truth := recordShots(t)
	table, err := csv.NewReader(exported(t, recording, Request{"csv", 0, recordings.End})).ReadAll()
	must(t, err)
	const want = "step,t,u1,u2,sum,cost,fidelity,purity,loglik,predicted_sum,asked_u1,asked_u2,shadow_u1,shadow_u2," +
		"plant_cost,plant_fidelity,rejected_sum,cost_,shot,flags,event"
	if strings.Join(table[0], ",") != want || strings.Join(table[1][:9], ",") != "0,0,,,,-1,0,1,0" {
		t.Fatalf("it starts %v", table[:2])
	}
	var objects []map[string]any
	must(t, json.NewDecoder(exported(t, recording, Request{"json", 0, recordings.End})).Decode(&objects))
	for _, f := range truth.Frames {
		for name, want := range map[string]float64{
			"t": float64((f.N-1)%40+1) * 0.01, "u2": f.U[1], "sum": f.Samples[0], "fidelity": f.Observed[1],
			"purity": f.Purity, "loglik": f.LogLik, "shot": float64((f.N + 39) / 40),
		} {
			got, _ := strconv.ParseFloat(table[f.N+1][slices.Index(table[0], name)], 64)
			if got != want || objects[f.N][name] != want {
				t.Fatalf("step %d: %s is %v in CSV and %v in JSON, want %v", f.N, name, got, objects[f.N][name], want)
			}
		}
	}
	if _, err := png.Decode(exported(t, recording, Request{"png", 0, recordings.End})); err != nil {
		t.Error(err)
	}
}

func TestNPZHasOneShotARow(t *testing.T) {
	recording, truth := recordShots(t)
	for _, test := range []struct{ from, to, first, shots int64 }{{0, 100, 1, 3}, {45, 80, 41, 1}, {40, 41, 1, 2}, {0, 0, 1, 0}} {
		data := exported(t, recording, Request{"npz", test.from, test.to})
		arrays, err := archive.NewReader(data, data.Size())
		must(t, err)
		var fidelity []float64
		must(t, arrays.Read("fidelity.npy", &fidelity))
		if shape := arrays.Header("fidelity.npy").Descr.Shape; !slices.Equal(shape, []int{int(test.shots), 40}) {
			t.Fatalf("%+v: the shape is %v", test, shape)
		}
		for i, got := range fidelity {
			n := test.first + int64(i)
			if inside := test.from <= n && n <= test.to; inside == math.IsNaN(got) || inside && got != truth.Frames[n-1].Observed[1] {
				t.Fatalf("%+v: step %d has %v", test, n, got)
			}
		}
	}
}
