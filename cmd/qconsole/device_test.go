package main

import (
	"bufio"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/qconsole/qconsole/devices"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// emulate runs an emulator until the test ends, and returns the line that it prints.
func (u *user) emulate(kind string, args ...string) string {
	listen := "127.0.0.1:0"
	if kind == "serial" {
		listen = filepath.Join(u.dir, "a port")
	}
	cmd := u.command(append([]string{"device", "emulate", kind, "--listen", listen}, args...)...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		u.t.Fatal(err)
	}
	u.t.Cleanup(func() {
		if _ = cmd.Wait(); !cmd.ProcessState.Success() {
			u.t.Errorf("the emulator ended with %v", cmd.ProcessState)
		}
	})
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		u.t.Fatal("the emulator printed nothing:", err)
	}
	return strings.TrimSpace(line)
}

func TestDeviceEmulatePrintsACommandThatWorks(t *testing.T) {
	for _, c := range [][]string{
		{"labjack", "--set", "device.url=labjack://127.0.0.1?timeout=30&watchdog=600"},
		{"redpitaya", "--set", "device.url=redpitaya://127.0.0.1?timeout=30"},
		{"serial", "demo", "--set", "device.url=serial:///?timeout=30&watchdog=600"},
		{"tcp", "--set", "device.url=tcp://127.0.0.1?timeout=30&watchdog=600"},
	} {
		t.Run(c[0], func(t *testing.T) {
			t.Parallel()
			u := newUser(t)
			line := u.emulate(c[0], c[1:]...)
			shell := exec.Command("sh", "-c", line+" --headless --steps 30 --timeout 1m --json")
			shell.Dir, shell.Env, shell.Stderr = u.dir, append(u.env, "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH")), t.Output()
			out, err := shell.Output()
			if err != nil {
				t.Fatalf("%s: %v", line, err)
			}
			var end struct {
				Steps      int
				Controller string
				Counts     engine.Counts
			}
			result{t, string(out), ""}.decode(&end)
			if end.Steps != 30 || end.Controller != "lyapunov" || end.Counts.Rejected > 0 || end.Counts.Missing != end.Counts.LateSteps {
				t.Errorf("%s ended with %+v", line, end)
			}
		})
	}
}

func TestDeviceCheckPrintsACalibrationToPaste(t *testing.T) {
	u := newUser(t)
	var emulator struct{ URL string }
	result{t, u.emulate("labjack", "--json"), ""}.decode(&emulator)

	printed := u.run("device", "check", emulator.URL+"&timeout=30", "--samples", "20").stdout
	report, section, _ := strings.Cut(printed, "\n\n")
	if !strings.Contains(report, "LabJack T7") || !strings.Contains(report, "not written") || !strings.Contains(section, "input_scale") {
		t.Errorf("it printed:\n%s", printed)
	}
	pasted := u.write("pasted.toml", u.run("preset", "demo").stdout+section+"output_offset = 1.25\noutput_scale = 0.1\n")

	var r devices.Report
	u.run("device", "check", emulator.URL+"&timeout=30", pasted, "--samples", "20", "--json").decode(&r)
	if r.Safe == nil || *r.Safe != 1.25 || r.Samples != 20 {
		t.Errorf("with the experiment: %+v", r)
	}
	u.exits(2, "device", "check", emulator.URL, "demo").says("needs -10 to 10 V", "spans 0 to 5 V")
	u.exits(2, "run", "demo", "--headless", "--device", emulator.URL).says("model.unit=s")
}

func TestDeviceCheckPrintsACalibrationForEachColumn(t *testing.T) {
	u := newUser(t)
	source := `
[model]
dt = "1/300"
unit = "s"
initial = "ground"
H = "u*sy"
[channel.clicks]
kind = "counting"
L = "sm"
[channel.light]
kind = "heterodyne"
L = "sm"
`
	truth := u.write("truth.toml", source+"[device]\ninput_offset = [0, -3, 4]\n")
	var emulator struct{ URL string }
	result{t, u.emulate("tcp", truth, "--json", "--seed", "1"), ""}.decode(&emulator)

	printed := u.run("device", "check", emulator.URL+"?timeout=30&watchdog=0", u.write("lab.toml", source), "--samples", "30").stdout
	_, section, _ := strings.Cut(printed, "[device]")
	pasted, err := experiment.Load(u.write("pasted.toml", source+"[device]"+section))
	if err != nil || !strings.Contains(printed, "light_q: mean") || !strings.Contains(printed, "[channel.clicks]\ndark_rate = 0\n") {
		t.Fatalf("%v, after it printed:\n%s", err, printed)
	}
	for i, want := range []float64{0, -3, 4} {
		if column := pasted.Inputs[i]; math.Abs(column.Offset-want) > 0.1 {
			t.Errorf("the offset of %s is %v, want %v", column.Name, column.Offset, want)
		}
	}
}

func TestDeviceListAndMistakes(t *testing.T) {
	u := newUser(t)
	listed := u.run("device", "list").stdout
	for _, want := range []string{"sim", "labjack://", "redpitaya://", "serial://", "tcp://", "serial ports:"} {
		if !strings.Contains(listed, want) {
			t.Errorf("no %q in:\n%s", want, listed)
		}
	}
	if out := u.run("device", "check", "sim", "--samples", "60").stdout; !strings.Contains(out, "input_scale") {
		t.Errorf("checking the simulator printed:\n%s", out)
	}
	u.exits(2, "device", "emulat").says(`did you mean "emulate"?`)
	u.exits(2, "device", "emulate", "labjac").says(`did you mean "labjack"?`)
	u.exits(2, "device", "emulate", "redpitaya", "emission").says("no counter")
	u.exits(2, "device", "emulate", "tcp", "--listen", "127.0.0.1:99999").says("HOST:PORT")
	u.exits(2, "device", "check", "sim", "--set", "model.dt=1").says("name one after the URL")
	u.exits(1, "device", "check", "serial://"+u.dir+"/nothing").says("plug the board in")
}

func TestDeviceCheckSaysWhyAFlatInputHasNoCalibration(t *testing.T) {
	var printed strings.Builder
	printDeviceReport(&printed, &devices.Report{Columns: &devices.Columns{Inputs: []devices.InputReport{{Kind: "analog", Samples: 100, Mean: 5}}}}, nil)
	if !strings.Contains(printed.String(), "never changed") {
		t.Errorf("it printed:\n%s", &printed)
	}
}

func TestDeviceIsLeftSafeByASignal(t *testing.T) {
	u := newUser(t)
	var emulator struct {
		URL     string
		Command []string
	}
	result{t, u.emulate("labjack", "--json", "--set", "device.url=labjack://127.0.0.1?timeout=30"), ""}.decode(&emulator)
	address, _, _ := strings.Cut(strings.Replace(emulator.URL, "labjack", "tcp", 1), "?")
	voltmeter, err := modbus.NewClient(&modbus.ClientConfiguration{URL: address, Timeout: time.Minute})
	if err != nil || voltmeter.Open() != nil {
		t.Fatal("cannot reach the emulator at", address)
	}
	defer voltmeter.Close()
	dac0 := func() float32 {
		volts, err := voltmeter.ReadFloat32(1000, modbus.HOLDING_REGISTER)
		if err != nil {
			t.Fatal(err)
		}
		return volts
	}

	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		console := u.command(append(emulator.Command[1:], "--headless", "--timeout", "1m", "--set", "model.dt=0.05")...)
		if err := console.Start(); err != nil {
			t.Fatal(err)
		}
		eventually(t, "the controller drives the DAC", func() bool { return math.Abs(float64(dac0())-3) < 0.01 })
		_ = console.Process.Signal(signal)
		if _ = console.Wait(); dac0() != 2.5 {
			t.Errorf("after %v, the DAC is at %v V", signal, dac0())
		}
	}
}
