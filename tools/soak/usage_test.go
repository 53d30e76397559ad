package soak

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

// gauges are what must stay flat. Each may grow by a share of itself plus a
// fixed slack, which is the noise of measuring a program that keeps running.
var gauges = [...]struct {
	name         string
	share, slack float64
	read         func(*lab, sshtest.Status) float64
}{
	{"resident MB", 0.15, 0, (*lab).residentMegabytes},
	{"heap MB", 0.05, 1, func(_ *lab, s sshtest.Status) float64 { return float64(s.Server.HeapBytes) / 1e6 }},
	{"goroutines", 0, 2, func(_ *lab, s sshtest.Status) float64 { return float64(s.Server.Goroutines) }},
	// SQLite keeps a reader's descriptor for the next, so there are as many as ever read at once.
	{"descriptors", 0, maxVisitors + 1, func(l *lab, _ sshtest.Status) float64 { return l.entries(fmt.Sprintf("/proc/%d/fd", l.Pid)) }},
	{"temp files", 0, 0, func(l *lab, _ sshtest.Status) float64 { return l.entries(l.path("tmp")) }},
}

// usage is a reading of each gauge.
type usage [len(gauges)]float64

// measure takes the least of several readings.
func (l *lab) measure() usage {
	l.awaitCollection()
	looks := make([]usage, 10)
	for look := range looks {
		status := l.script.Status()
		for i, gauge := range gauges {
			looks[look][i] = gauge.read(l, status)
		}
		time.Sleep(100 * time.Millisecond)
	}
	return floor(looks)
}

// awaitCollection makes garbage until the server has collected it, since the
// heap that it reports is what was live at the last collection.
func (l *lab) awaitCollection() {
	before, deadline := l.script.Status().Server.HeapBytes, time.Now().Add(patience)
	for l.script.Status().Server.HeapBytes == before {
		if time.Now().After(deadline) {
			l.t.Fatal("the server collects no garbage: unset GOGC")
		}
	}
}

// floor returns each gauge's least reading. A leak raises it, and what is only
// passing through, or waiting to be collected, does not.
func floor(samples []usage) usage {
	least := samples[0]
	for _, sample := range samples {
		for i := range least {
			least[i] = min(least[i], sample[i])
		}
	}
	return least
}

func (l *lab) residentMegabytes(sshtest.Status) float64 {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", l.Pid))
	check(l.t, err)
	var mapped, resident int
	_, err = fmt.Sscan(string(statm), &mapped, &resident)
	check(l.t, err)
	return float64(resident*os.Getpagesize()) / 1e6
}

func (l *lab) entries(folder string) float64 {
	entries, err := os.ReadDir(folder)
	check(l.t, err)
	return float64(len(entries))
}

func usageHeading() string {
	var heading strings.Builder
	for _, gauge := range gauges {
		fmt.Fprintf(&heading, "%13s", gauge.name)
	}
	return heading.String()
}

func (u usage) String() string {
	var row strings.Builder
	for _, reading := range u {
		fmt.Fprintf(&row, "%13.4g", reading)
	}
	return row.String()
}

// earlyAndLate returns the floors of the second quarter and of the last. In the
// first, the bounded histories and caches are still filling.
func earlyAndLate(samples []usage) (early, late usage) {
	quarter := len(samples) / 4
	return floor(samples[quarter : 2*quarter]), floor(samples[len(samples)-quarter:])
}

func leaks(early, late usage) (found []string) {
	for i, gauge := range gauges {
		if allowed := early[i]*(1+gauge.share) + gauge.slack; late[i] > allowed {
			found = append(found, fmt.Sprintf("%s grew from %.4g to %.4g, and %.4g was allowed", gauge.name, early[i], late[i], allowed))
		}
	}
	return found
}

func TestSteadyGrowthIsALeakAndWarmingUpOrASpikeIsNot(t *testing.T) {
	for i, gauge := range gauges {
		flat := slices.Repeat([]usage{{40, 40, 40, 40, 40}}, rounds)
		growing := slices.Clone(flat)
		for round := range growing {
			growing[round][i] += float64(round)
		}
		if found := leaks(earlyAndLate(growing)); len(found) != 1 || !strings.HasPrefix(found[0], gauge.name) {
			t.Errorf("with %s growing by one a round, found %q", gauge.name, found)
		}
		flat[0][i], flat[1][i], flat[2][i], flat[rounds-1][i] = 10, 20, 30, 400
		if found := leaks(earlyAndLate(flat)); found != nil {
			t.Errorf("with %s flat, found %q", gauge.name, found)
		}
	}
}
