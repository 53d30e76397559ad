package main

import (
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/simonvetter/modbus"
)

// voltmeter reads both DACs of an emulated LabJack, over a link of its own.
func voltmeter(t *testing.T, device string) func() []float64 {
	address, err := url.Parse(device)
	if err != nil {
		t.Fatal(err)
	}
	client, err := modbus.NewClient(&modbus.ClientConfiguration{URL: "tcp://" + address.Host, Timeout: time.Minute})
	if err != nil || client.Open() != nil {
		t.Fatal("cannot reach the emulator at", address.Host)
	}
	t.Cleanup(func() { _ = client.Close() })
	return func() []float64 {
		const dac0 = 1000
		volts, err := client.ReadFloat32s(dac0, 2, modbus.HOLDING_REGISTER)
		if err != nil {
			t.Fatal(err)
		}
		return []float64{float64(volts[0]), float64(volts[1])}
	}
}

// Two qubits are steered through a LabJack, by an operator on SSH, until the
// console is killed. Every wait is for a condition, so late steps do no harm.
func TestTwoQubitsThroughALabJackFromArmingToReplay(t *testing.T) {
	u := newUser(t)
	bell, _ := filepath.Abs(repository + "/testdata/vectors/feedback/bell.toml")
	settings := []string{
		"--set", "model.unit=s", "--set", "device.output_offset=2.5", "--set", "device.output_scale=[0.25, -0.125]",
		"--set", "device.url=labjack://127.0.0.1?in=AIN0&out=DAC0,DAC1&timeout=30",
	}
	var emulator struct {
		URL     string
		Command []string // qconsole run EXP --arm …
	}
	result{t, u.emulate("labjack", append([]string{bell, "--json"}, settings...)...), ""}.decode(&emulator)
	volts := voltmeter(t, emulator.URL)
	outputsAre := func(want ...float64) func() bool {
		return func() bool { return slices.Equal(volts(), want) }
	}

	lab := u.serve(append([]string{bell, "--record", "bell.qrec"}, emulator.Command[4:]...)...)
	operator := lab.logIn()
	eventually(t, "the loop runs", func() bool { return operator.Status().Step > 2 })
	if status := operator.Status(); status.Armed || status.Controller != "lyapunov" || !outputsAre(2.5, 2.5)() {
		t.Fatalf("it started with %s, armed %v, at %v V", status.Controller, status.Armed, volts())
	}
	operator.Exits(0, "arm")
	eventually(t, "lyapunov has left the ground state", func() bool { return operator.Status().Observables["q1_z"] > -0.9 })

	operator.Exits(0, "swap openloop u=[5,-2.5]")
	eventually(t, "openloop drives both outputs", outputsAre(3.75, 2.8125))
	if operator.Exits(0, "disarm"); !outputsAre(2.5, 2.5)() {
		t.Errorf("disarm returned with the outputs at %v V", volts())
	}
	operator.Exits(0, "arm")
	operator.Exits(0, "set u=[-5,10]")
	isLast := func(row map[string]string) bool { return row["u1"] == "-5" && row["u2"] == "10" }
	eventually(t, "the last controls are on disk", func() bool { return slices.ContainsFunc(u.run("export", "bell.qrec").rows(), isLast) })
	_ = lab.Kill()
	lab.Wait()

	var verdict struct {
		OK, Finished   bool
		Steps, Checked int
	}
	if u.run("verify", "bell.qrec", "--json").decode(&verdict); !verdict.OK || verdict.Finished || verdict.Checked != verdict.Steps {
		t.Errorf("the recording: %+v", verdict)
	}
	exported := u.run("export", "bell.qrec")
	rows := exported.rows()
	if last := rows[len(rows)-1]; last["step"] != strconv.Itoa(verdict.Steps) || last["fidelity"] == "" {
		t.Errorf("the last of %d steps was exported as %v", verdict.Steps, last)
	}
	if !slices.ContainsFunc(rows, isLast) || !strings.Contains(exported.stdout, "lyapunov → openloop") {
		t.Errorf("the swap or its controls are missing from:\n%s", exported.stdout)
	}

	replay := u.console(120, 40, "replay", "bell.qrec")
	replay.press("", "REPLAY", "fidelity", "u1", "u2")
	replay.press("q")
	replay.ends()

	// The killed console's claim on the instrument lapses, and the next makes it safe.
	u.run(append(emulator.Command[1:], "--headless", "--no-record", "--steps", "3", "--timeout", "1m")...)
	if !outputsAre(2.5, 2.5)() {
		t.Errorf("the next console left the outputs at %v V", volts())
	}
}
