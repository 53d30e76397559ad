package replay

import (
	"math"
	"path/filepath"
	"testing"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
	"github.com/qconsole/qconsole/recordings"
)

// BenchmarkSeek seeks in an hour of 64 levels at 10 kHz, at every zoom, to just
// before a checkpoint. To be made in seconds, the run repeats its first 1000 steps.
func BenchmarkSeek(b *testing.B) {
	const steps = 36_000_000
	e := rehearsal.System(b, "speed/mode64.toml")
	_, truth := record(b, e, 1000)
	filter, err := quantum.NewPropagator(e.System, 1)
	must(b, err)
	path := filepath.Join(b.TempDir(), "hour.qrec")
	w, err := recordings.Create(path, recordings.Run{Experiment: e})
	must(b, err)
	truth.Frames[0].Flags |= engine.Reset
	for n := range int64(steps) {
		f := truth.Frames[n%1000]
		f.N, f.Filter = n+1, filter
		if err := w.Frame(f); err != nil {
			b.Fatal(err)
		}
	}
	must(b, w.Close())

	var charts, state time.Duration
	for b.Loop() {
		var s feed.Snapshot
		for zoom := range 18 {
			tape := open(b, path)
			every, start := tape.recording.ChunkSteps(), time.Now()
			tape.Wind(steps/every*every - 1)
			tape.Snapshot(feed.View{Zoom: zoom, Columns: 400}, &s)
			charts = max(charts, time.Since(start))
			for zoom == 0 && s.StateStep != s.Status.Step {
				time.Sleep(time.Millisecond)
				tape.Snapshot(feed.View{State: true}, &s)
				state = max(state, time.Since(start))
			}
			must(b, tape.Close())
		}
	}
	b.ReportMetric(math.Round(charts.Seconds()*1000), "charts-ms")
	b.ReportMetric(math.Round(state.Seconds()*1000), "state-ms")
}
