package devices

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/engine/experiment"
)

// This part of `make soak` is here, and not in tools/soak, to see the emulators' pins.
var (
	binary   = flag.String("qconsole", "", "the program for TestKills to kill")
	kills    = flag.Int("kills", 1000, "how many times to kill it, shared among the drivers")
	killSeed = flag.Uint64("kill-seed", 1, "the seed of the moments")
)

// TestKills sends SIGKILL to an armed console, while it starts or while it drives.
// The runs take turns with one output and with two. After each kill, for every output:
//   - the recording verifies; it may be absent only if the output was never driven;
//   - a LabJack or a front end goes to the safe level by its watchdog, and a Red
//     Pitaya, which has none, holds its last level;
//   - the next console is not refused, and leaves its own safe level, which is
//     another, on the output for longer than the killed run's watchdog.
func TestKills(t *testing.T) {
	if *binary == "" {
		t.Skip("make soak runs this")
	}
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		index := slices.IndexFunc(drivers, func(other driver.Driver) bool { return other.Scheme == d.Scheme })
		k := &killer{t: t, dir: t.TempDir(), rig: new(drivertest.Rig)}
		k.bench, k.random = newBench(t, d, k.rig), rand.New(rand.NewPCG(*killSeed, uint64(index)))
		victims := []victim{
			{"../examples/devices/" + d.Scheme + ".toml", []float64{5}, []float64{-2}},
			{pairFile, []float64{-3, 5}, []float64{2, 3}},
		}
		for n := index; n < *kills && !t.Failed(); n += len(drivers) {
			k.choose(victims[k.killed%len(victims)])
			k.killOnce(n)
		}
		fmt.Printf("%-10s %d kills, %d of them while driving; %d recordings verified, with %d steps\n",
			d.Scheme, k.killed, k.driving, k.recordings, k.steps)
	})
}

// victim is an experiment to run and kill.
type victim struct {
	file     string
	drive    []float64 // the controls of the killed run
	nextSafe []float64 // the safe ones of the next
}

type killer struct {
	t      *testing.T
	dir    string
	bench  *bench
	rig    *drivertest.Rig
	random *rand.Rand

	victim
	experiment *experiment.Experiment
	wiring     driver.Wiring

	killed, driving, recordings, steps int
}

// choose takes up a victim, and puts a small signal on each of its inputs.
func (k *killer) choose(v victim) {
	d := k.bench.driver
	k.victim, k.experiment = v, load(k.t, v.file)
	k.wiring = d.Emulation.Wiring(d.Address(new(url.URL)), setupOf(k.experiment))
	for i, column := range k.experiment.Inputs {
		k.rig.SetPin(k.wiring.In[i].String(), column.Offset+0.01/column.Scale)
	}
}

func (k *killer) qconsole(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(k.t.Context(), *binary, args...)
	cmd.Env = append(os.Environ(), "QCONSOLE_PLUGIN_PATH=", "TMPDIR="+k.dir,
		"XDG_DATA_HOME="+k.dir, "XDG_CACHE_HOME="+k.dir, "XDG_CONFIG_HOME="+k.dir)
	return cmd
}

// isLevel reports whether volts is an output's level for its control in u.
func (k *killer) isLevel(volts float64, output int, u []float64) bool {
	column := k.experiment.Outputs[output]
	return math.Abs(volts-column.Offset-column.Scale*u[output]) <= k.bench.driver.Emulation.Output.Step
}

// at reports whether each output is at its level for one of the choices.
func (k *killer) at(choices ...[]float64) bool {
	for output, volts := range k.levels() {
		if !slices.ContainsFunc(choices, func(u []float64) bool { return k.isLevel(volts, output, u) }) {
			return false
		}
	}
	return true
}

func (k *killer) levels() (volts []float64) {
	for _, pin := range k.wiring.Out {
		volts = append(volts, k.rig.Pin(pin.String()))
	}
	return volts
}

func (k *killer) killOnce(n int) {
	t, watchdog := k.t, hasWatchdog(k.bench.driver)
	url, recording := k.bench.url(), filepath.Join(k.dir, fmt.Sprint("killed-", n, ".qrec"))
	if watchdog {
		url = k.bench.url("watchdog=1")
	}
	whileStarting, moment, awaitWatchdog := k.random.IntN(3) == 0, k.random.Float64(), k.random.IntN(2) == 0

	var log bytes.Buffer
	before := len(k.rig.Outputs())
	console := k.qconsole("run", k.file, "--headless", "--arm", "--device", url, "--record", recording,
		"--controller", "openloop", "--set", "controller.u="+oneOrList(k.drive))
	console.Stderr, console.WaitDelay = &log, time.Second
	must(t, console.Start())
	wasDriven := func() bool {
		return slices.ContainsFunc(k.rig.Outputs()[before:], func(v float64) bool { return k.isLevel(v, 0, k.drive) })
	}
	if whileStarting {
		time.Sleep(time.Duration(moment * moment * float64(300*time.Millisecond)))
	} else {
		eventually(t, "the console drives the output", wasDriven)
		time.Sleep(time.Duration(moment * float64(2*time.Second)))
	}
	must(t, console.Process.Kill())
	if err := console.Wait(); console.ProcessState.Exited() {
		t.Fatalf("kill %d: the console had already ended (%v):\n%s", n, err, &log)
	}
	k.killed++

	driven, safe := wasDriven(), k.experiment.SafeOutputs()
	if driven {
		k.driving++
	}
	switch {
	case driven && watchdog && awaitWatchdog: // otherwise the next console races with it
		eventually(t, fmt.Sprint("the watchdog sets the safe level after kill ", n), func() bool { return k.at(safe) })
	case driven && !watchdog && !k.at(k.drive, safe): // safe if the controller was late
		t.Errorf("kill %d: the outputs are at %v V, which the console never chose", n, k.levels())
	}
	k.runNextConsole(n)
	k.verify(n, recording, driven)
}

func (k *killer) runNextConsole(n int) {
	url := k.bench.url()
	if hasWatchdog(k.bench.driver) && k.random.IntN(2) == 0 {
		url = k.bench.url("watchdog=0")
	}
	next := k.qconsole("run", k.file, "--headless", "--no-record", "--steps", "3", "--device", url, "--controller", "off")
	for output, u := range k.nextSafe {
		next.Args = append(next.Args, "--set", fmt.Sprint(controlTable(k.experiment, output), ".safe=", u))
	}
	if out, err := next.CombinedOutput(); err != nil {
		k.t.Fatalf("kill %d: the next console failed (%v):\n%s", n, err, out)
	}
	if hasWatchdog(k.bench.driver) {
		time.Sleep(1200 * time.Millisecond) // for a leftover watchdog to show itself
	}
	if !k.at(k.nextSafe) {
		k.t.Errorf("kill %d: after a clean exit at the controls %v, the outputs are %v V", n, k.nextSafe, k.levels())
	}
}

func (k *killer) verify(n int, recording string, driven bool) {
	if _, err := os.Stat(recording); errors.Is(err, os.ErrNotExist) && !driven {
		return
	}
	var log bytes.Buffer
	verify := k.qconsole("verify", recording, "--json")
	verify.Stderr = &log
	printed, err := verify.Output()
	var verdict struct {
		OK, Finished   bool
		Steps, Checked int
	}
	if err != nil || json.Unmarshal(printed, &verdict) != nil || !verdict.OK || verdict.Finished || verdict.Checked != verdict.Steps {
		k.t.Fatalf("kill %d: the recording does not verify (%v):\n%s%s", n, err, printed, &log)
	}
	k.recordings++
	k.steps += verdict.Steps
}
