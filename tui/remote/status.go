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
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/text"
)

// report is what status prints.
type report struct {
	engine.Status
	Experiment string   `json:"experiment"`
	Recording  *string  `json:"recording"` // its name, as export takes it
	Attached   []string `json:"attached"`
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
	if about.Recording != "" {
		r.Recording = new(filepath.Base(about.Recording))
	}
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	r.Server.Goroutines, r.Server.HeapBytes = runtime.NumGoroutine(), heap[0].Value.Uint64()
	if *asJSON {
		return writeJSON(s.stdout, r)
	}
	return r.print(s.stdout)
}

func (r *report) print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(name, format string, args ...any) {
		fmt.Fprintf(table, "%s\t%s\n", name, strings.TrimSpace(text.Line(fmt.Sprintf(format, args...))))
	}
	row("experiment", "%s on %s", r.Experiment, r.Device)
	row("run", "%s", r.condition())
	row("step", "%d, t = %.6g", r.Step, r.Time)
	row("state", "x %+.4f  y %+.4f  z %+.4f", r.State.X, r.State.Y, r.State.Z)
	if r.LinkDown {
		row("u", "%.6g when last confirmed, and may still be", r.U)
	} else {
		row("u", "%.6g", r.U)
	}
	row("controller", "%s %s", r.Controller, param.FormatAll(cmp.Or(r.ControllerInfo, &engine.ControllerInfo{}).Params))
	if r.Shadow != nil {
		row("shadow", "%s %s", r.Shadow.Name, param.FormatAll(r.Shadow.Params))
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
