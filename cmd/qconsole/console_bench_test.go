package main

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
)

// consoleRun runs the console in a 120×40 pty to its last step.
func consoleRun(b *testing.B, args ...string) (c console, s summary, wall time.Duration) {
	start := time.Now()
	c = newUser(b).console(120, 40, append(args, "--json")...)
	c.ends()
	wall = time.Since(start)
	c.press("", `"alarms"`)
	raw := c.Raw()
	if err := json.Unmarshal([]byte(raw[strings.LastIndex(raw, `{"steps"`):]), &s); err != nil {
		b.Fatal(err)
	}
	return c, s, wall
}

func BenchmarkConsoleAtTenKilohertz(b *testing.B) {
	for b.Loop() {
		_, s, _ := consoleRun(b, "--rate", "10000", "--steps", "100000")
		b.ReportMetric(100*(1-float64(s.Counts.LateSteps)/float64(s.Steps)), "%on-time")
	}
}

// The plugin's processor time is counted in its parent's once it has been reaped.
func BenchmarkConsoleAtNormalPace(b *testing.B) {
	for b.Loop() {
		c, _, wall := consoleRun(b, "--steps", "4500")
		b.ReportMetric(100*(c.Cmd.ProcessState.UserTime()+c.Cmd.ProcessState.SystemTime()).Seconds()/wall.Seconds(), "%core")
	}
}

// From starting the binary until the screen shows the controller in charge.
func BenchmarkConsoleStart(b *testing.B) {
	for b.Loop() {
		c := newUser(b).console(120, 40)
		c.press("", "off → lyapunov")
		b.StopTimer()
		c.press("q")
		c.ends()
		b.StartTimer()
	}
}
