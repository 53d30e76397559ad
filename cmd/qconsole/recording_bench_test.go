package main

import (
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/replay"
	"github.com/qconsole/qconsole/engine/feed"
)

const shortRun, longRun = 100_000, 10_000_000

// peakMemory runs qconsole and returns its peak resident set, in kilobytes. It
// watches the process, since the figure that Linux gives for a dead child
// starts from its parent's.
func (u *user) peakMemory(args ...string) (peak float64) {
	u.t.Helper()
	cmd := u.command(args...)
	if err := cmd.Start(); err != nil {
		u.t.Fatal(err)
	}
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	for {
		select {
		case err := <-ended:
			if err != nil {
				u.t.Fatal(args, err)
			}
			return peak
		case <-time.After(time.Millisecond):
		}
		status, _ := os.ReadFile("/proc/" + strconv.Itoa(cmd.Process.Pid) + "/status")
		if _, rest, found := strings.Cut(string(status), "VmHWM:"); found {
			peak, _ = strconv.ParseFloat(strings.Fields(rest)[0], 64)
		}
	}
}

// seekEverywhere opens a recording afresh for each zoom, seeks and takes a frame
// of 400 columns. It returns the longest that took, and the most heap it kept.
func seekEverywhere(b *testing.B, path string) (slowest time.Duration, heap float64) {
	var snapshot feed.Snapshot
	var memory runtime.MemStats
	for zoom := range 18 {
		start := time.Now()
		tape, err := replay.Open(path)
		if err != nil {
			b.Fatal(err)
		}
		tape.Wind(tape.Length() - 1234)
		tape.Snapshot(feed.View{Zoom: zoom, Columns: 400}, &snapshot)
		slowest = max(slowest, time.Since(start))
		runtime.GC()
		runtime.ReadMemStats(&memory)
		heap = max(heap, float64(memory.HeapAlloc))
		if err := tape.Close(); err != nil {
			b.Fatal(err)
		}
	}
	return slowest, heap
}

// BenchmarkRecording compares a run of ten million steps with one of a hundred
// thousand. Each ratio is the long run's figure over the short one's.
func BenchmarkRecording(b *testing.B) {
	if runtime.GOOS != "linux" {
		b.Skip("reads peak memory from /proc")
	}
	for b.Loop() {
		var memory [2]map[string]float64
		for i, steps := range []int{shortRun, longRun} {
			u := newUser(b)
			path := filepath.Join(u.dir, "run.qrec")
			memory[i] = map[string]float64{
				"record": u.peakMemory("run", "dispersive", "--set", "model.T1=20", "--headless", "--steps", strconv.Itoa(steps), "--record", path),
				"csv":    u.peakMemory("export", path),
				"npz":    u.peakMemory("export", path, "--out", "run.npz"),
				"png":    u.peakMemory("export", path, "--out", "run.png"),
			}
			var slowest time.Duration
			slowest, memory[i]["replay"] = seekEverywhere(b, path)
			if file, err := os.Stat(path); err == nil && steps == longRun {
				b.ReportMetric(float64(file.Size())/longRun, "bytes/step")
				b.ReportMetric(slowest.Seconds()*1000, "open+seek-ms")
			}
		}
		for name, long := range memory[1] {
			b.ReportMetric(long/memory[0][name], name+"-memory-ratio")
		}
	}
}
