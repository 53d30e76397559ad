package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"strings"
	"text/tabwriter"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/text"
)

// report is what status prints.
type report struct {
	engine.Status
	State      map[string]float64 `json:"state"` // the observables, in place of the status's vector
	Experiment string             `json:"experiment"`
	Recording  *string            `json:"recording"` // its name, as export takes it
	Attached   []string           `json:"attached"`
	Server     struct {
		Goroutines int    `json:"goroutines"`
		HeapBytes  uint64 `json:"heap_bytes"` // live at the last collection
	} `json:"server"`
}

func (s *session) status(_ context.Context, line commandLine) error {
	asJSON := line.flags.Bool("json", false, "")
	if _, err := line.arguments(0, 0); err != nil {
		return err
	}
	about := s.console.About()
	r := report{Status: snapshot(s.console).Status, Experiment: about.Experiment.Name, Attached: s.roster.names()}
	r.State = r.Observables
	if b := r.Status.State; about.Experiment.Model != nil {
		r.State = map[string]float64{"x": b.X, "y": b.Y, "z": b.Z} // to the last digit, as in a recording
	}
	if about.Recording != "" {
		r.Recording = new(filepath.Base(about.Recording))
	}
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	r.Server.Goroutines, r.Server.HeapBytes = runtime.NumGoroutine(), heap[0].Value.Uint64()
	if *asJSON {
		return writeJSON(s.stdout, r)
	}
	return r.print(s.stdout, about)
}

func (r *report) print(w io.Writer, about feed.About) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(name, format string, args ...any) {
		fmt.Fprintf(table, "%s\t%s\n", name, strings.TrimSpace(text.Line(fmt.Sprintf(format, args...))))
	}
	row("experiment", "%s on %s", r.Experiment, r.Device)
	row("run", "%s", r.condition())
	row("step", "%d, t = %.6g", r.Step, r.Time)
	if about.ShotSteps > 0 {
		row("shot", "%d, of %d steps each", r.Shot+1, about.ShotSteps)
	}
	var state, health []string
	for _, name := range about.Experiment.ObservableNames() {
		state = append(state, fmt.Sprintf("%s %+.4f", name, r.State[name]))
	}
	row("state", "%s", strings.Join(state, "  "))
	for _, name := range about.Experiment.OutputNames() {
		if r.LinkDown {
			row(name, "%.6g when last confirmed, and may still be", r.Controls[name])
		} else {
			row(name, "%.6g", r.Controls[name])
		}
	}
	for _, name := range about.Experiment.InputNames() {
		health = append(health, fmt.Sprintf("%s: %s", name, r.InputHealth[name].Verdict))
	}
	row("health", "%s", cmp.Or(strings.Join(health, "; "), "no channels"))
	row("controller", "%s %s", r.Controller, param.FormatAll(cmp.Or(r.ControllerInfo, &engine.ControllerInfo{}).Params))
	if r.Shadow != nil {
		row("shadow", "%s %s", r.Shadow.Name, param.FormatAll(r.Shadow.Params))
		for _, name := range about.Experiment.OutputNames() {
			row("", "%s differs by %.3g rms", name, r.ShadowDifference[name])
		}
	}
	if p := r.Preparing; p != nil {
		row("preparing", "%s, %.0f %% %s", p.Name, 100*p.Fraction, p.Doing)
	}
	row("recording", "%s", *cmp.Or(r.Recording, new("none")))
	row("controls", "%s", cmp.Or(r.Operator, "free"))
	row("attached", "%s", cmp.Or(strings.Join(r.Attached, ", "), "nobody"))
	for _, alarm := range r.Alarms {
		row("ALARM", "step %d: %s", alarm.Step, alarm.Text)
	}
	return table.Flush()
}

func (r *report) condition() string {
	condition := "running"
	switch {
	case r.Ended:
		return "ended"
	case r.LinkDown:
		condition = "NO LINK"
	case r.Paused:
		condition = "paused"
	}
	if !r.Armed {
		return condition + ", DISARMED"
	}
	return condition + ", armed"
}

func writeJSON(w io.Writer, object any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(object)
}
