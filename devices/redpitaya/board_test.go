package redpitaya

import (
	"math"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

const gen2 = "STEMlab 125-14 Pro v2.0"

func onBoard(name board) release {
	r := os207
	r.board = name
	return r
}

func TestATerminatedLoadGetsTheWholeLevel(t *testing.T) {
	for _, r := range []release{onBoard(gen2), os207, releases["1.04"]} {
		rig := new(drivertest.Rig)
		in := dial(t, emulate(r, rig).Serve, "load=50")
		must(t, in.Engage([]float64{0.25}))
		must(t, in.Write([]float64{-0.75}))
		if got := rig.Outputs(); got[len(got)-2] != 0.25 || rig.Output() != -0.75 || len(in.Notes()) > 0 {
			t.Errorf("%s put out %v, with notes %q", r.board, got, in.Notes())
		}
	}
}

// Doubling the level unasked would overdrive an actuator of high impedance.
func TestGen2KeepsItsLevelAndAsksForTheLoad(t *testing.T) {
	for options, span := range map[string]float64{"": 1, "load=hiz": 2} {
		rig := new(drivertest.Rig)
		in := dial(t, emulate(onBoard(gen2), rig).Serve, options)
		must(t, in.Engage([]float64{0}))
		must(t, in.Write([]float64{-span}))
		asks := strings.Contains(strings.Join(in.Notes(), ""), "load=50")
		if out := in.Info().Outputs[0]; rig.Output() != -span/2 || out.Max != span || out.Step != 4.0/16384 || asks != (options == "") {
			t.Errorf("with %q: %v V into 50 Ω, range %+v, notes %q", options, rig.Output(), out, in.Notes())
		}
	}
}

func TestTheBoardIsChecked(t *testing.T) {
	for _, c := range []struct {
		board         board
		options, want string
	}{
		{"SIGNALlab 250-12 v1.2", "", "250-12 v1.2, whose fast pins"},
		{"SDRlab 122-16 v1.1", "out=AOUT0", "122-16 v1.1, whose fast pins"},
		{"SDRlab 122-16 v1.1", "in=AIN0&out=AOUT0", ""},
		{"STEMlab 125-14 4-Inputs v1.2", "", "no fast outputs"},
		{"STEMlab 125-14 v1.1", "load=hiz", "needs a Gen 2"},
	} {
		rig := new(drivertest.Rig)
		address := drivertest.Serve(t, emulate(onBoard(c.board), rig).Serve)
		_, err := drivertest.Dial(t, Driver(), "redpitaya://"+address+"?timeout=30&"+c.options)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) || len(rig.Outputs()) > 0 {
			t.Errorf("%+v: %v, with outputs %v", c, err, rig.Outputs())
		}
	}
}

func TestAnOSBefore10428IsNamedAsTheCause(t *testing.T) {
	early := releases["1.04"]
	early.early = true
	in := dial(t, emulate(early, new(drivertest.Rig)).Serve, "")
	if err := in.Engage([]float64{0}); err == nil || !strings.Contains(err.Error(), "older than 1.04-28") {
		t.Errorf("got %v", err)
	}
}

func TestSlowPinsOnEveryRelease(t *testing.T) {
	for name, r := range releases {
		rig := new(drivertest.Rig)
		in := dial(t, emulate(r, rig).Serve, "in=AIN0&out=AOUT0")
		for code := range 256 {
			volts := float64(code) * 1.8 / 255
			must(t, in.Write([]float64{volts}))
			if math.Abs(rig.Output()-volts) > 1e-6 {
				t.Fatalf("on OS %s, %v V came out as %v V", name, volts, rig.Output())
			}
		}
		for volts, rail := range map[float64]bool{4: false, 7: true} {
			rig.Set(volts)
			if sample, err := drivertest.ReadOne(in); err != nil || sample.Clipped != rail || math.Abs(sample.Value-volts) > 0.002 {
				t.Errorf("on OS %s, %v V read as %+v, %v", name, volts, sample, err)
			}
		}
	}
}
