package main

import (
	"strings"
	"testing"
)

// BenchmarkFilterMemory reports the peak memory for a long record, over that for
// one a hundred times shorter.
func BenchmarkFilterMemory(b *testing.B) { filterMemory(b) }

func filterMemory(b *testing.B, flags ...string) {
	u := newUser(b)
	peak := func(steps int) float64 {
		path := u.write("record.csv", "u,dy\n"+strings.Repeat("2,0.0577\n2,-0.0577\n", steps/2))
		return u.peakMemory(append([]string{"filter", "controlled", path}, flags...)...)
	}
	for b.Loop() {
		b.ReportMetric(peak(longRun)/peak(shortRun), "long/short")
	}
}

// BenchmarkSmoothingMemory is BenchmarkFilterMemory with --smooth.
func BenchmarkSmoothingMemory(b *testing.B) { filterMemory(b, "--smooth") }
