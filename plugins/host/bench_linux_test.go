package host_test

import (
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"
)

// BenchmarkOneCore runs BenchmarkRoundTrip in a child that is confined to one
// core from its start, as its plugins then are too.
func BenchmarkOneCore(b *testing.B) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var all, one unix.CPUSet
	must(b, unix.SchedGetaffinity(0, &all))
	for cpu := 0; one.Count() == 0; cpu++ {
		if all.IsSet(cpu) {
			one.Set(cpu)
		}
	}
	must(b, unix.SchedSetaffinity(0, &one)) // of this thread, whose children inherit it
	defer func() { must(b, unix.SchedSetaffinity(0, &all)) }()

	for b.Loop() {
		out, err := exec.Command(os.Args[0], "-test.run=^$", "-test.bench=^BenchmarkRoundTrip$", "-test.benchtime=1x").CombinedOutput()
		if err != nil {
			b.Fatalf("%v\n%s", err, out)
		}
		for _, metric := range regexp.MustCompile(`([\d.]+) ((?:lane|stream)\S+)`).FindAllStringSubmatch(string(out), -1) {
			value, _ := strconv.ParseFloat(metric[1], 64)
			b.ReportMetric(value, metric[2])
		}
	}
	b.ReportMetric(0, "ns/op")
}
