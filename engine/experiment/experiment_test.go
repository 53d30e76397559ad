package experiment_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

const everything = `# café, 5 µs
[params]
rate = "2*g"
g = 1.5

[model]
dt = "1/300"
unit = "µs"
initial = [0.6, 0, "4/5"]
L1 = 0
L2 = "i*sqrt(rate)*sz"
L3 = "i*u*(sp - sm)"
T1 = 20

[detector]
kind = "analog"
efficiency = 0.8
phase = "pi/2"

[control]
min = -3
max = 4
safe = 1
delay = 2

[cost]
running = "0.25*u*u + 5*(id - sx)"

[controller]
name = "lyapunov"
gain = 2

[plant]
params.g = 8
"model.T1" = 15

[device]
input_scale = 0.5
`

func save(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "lab.toml")
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryKeyIsRead(t *testing.T) {
	e := vectors.Experiment(t, save(t, []byte(everything)))
	target, _ := e.Target()
	for what, pair := range map[string][2]any{
		"name":         {e.Name, "lab"},
		"step":         {e.StepSeconds(), 1. / 300 * 1e-6},
		"initial":      {e.Initial, quantum.Bloch{X: 0.6, Z: 0.8}},
		"coupling":     {e.Model.Generators(0).L2.A, complex(0, math.Sqrt(3))},
		"plant's":      {e.Plant.Model.Generators(0).L2.A, complex(0, 4)},
		"T1":           {[2]float64{e.Model.T1, e.Plant.Model.T1}, [2]float64{20, 15}},
		"detector":     {e.Model.Detector, quantum.Detector{Kind: quantum.Analog, Efficiency: 0.8, Phase: math.Pi / 2}},
		"control":      {e.Control, experiment.Control{Min: -3, Max: 4, Safe: 1, Delay: 2, Predict: true}},
		"running cost": {e.Cost.Running(2), quantum.Op{A: 6, B: -5, C: -5, D: 6}},
		"horizon":      {e.Cost.Steps, 900},
		"target":       {target, quantum.Bloch{X: 1}},
		"controller":   {fmt.Sprint(e.Controller), "{lyapunov map[gain:2]}"},
		"device":       {e.Device, experiment.Device{URL: "sim", InputScale: 0.5, OutputScale: 1}},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s = %v, want %v", what, pair[0], pair[1])
		}
	}
	again, err := experiment.Parse("again", e.TOML())
	if err != nil || again.TOML() != e.TOML() || again.Plant.Model.T1 != 15 {
		t.Errorf("its own TOML does not read back (%v):\n%s", err, e.TOML())
	}
	if hidden := e.TOML("plant"); strings.Contains(hidden, "15") {
		t.Errorf("the plant was not left out:\n%s", hidden)
	}
}

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	utf16With := func(order binary.AppendByteOrder, text string) (encoded []byte) {
		for _, unit := range utf16.Encode([]rune(text)) {
			encoded = order.AppendUint16(encoded, unit)
		}
		return encoded
	}
	crlf := strings.ReplaceAll(everything, "\n", "\r\n")
	want := vectors.Experiment(t, save(t, []byte(everything))).TOML()
	for name, content := range map[string][]byte{
		"BOM":              []byte("\ufeff" + everything),
		"CRLF":             []byte(crlf),
		"CR":               []byte(strings.ReplaceAll(everything, "\n", "\r")),
		"UTF-16LE":         utf16With(binary.LittleEndian, "\ufeff"+crlf),
		"UTF-16BE":         utf16With(binary.BigEndian, "\ufeff"+crlf),
		"UTF-16LE, no BOM": utf16With(binary.LittleEndian, crlf),
		"Windows-1252":     []byte(strings.NewReplacer("é", "\xe9", "µ", "\xb5").Replace(crlf)),
	} {
		if e, err := experiment.Load(save(t, content)); err != nil || e.TOML() != want {
			t.Errorf("%s reads differently (%v)", name, err)
		}
	}
}

func TestMistakesGiveTheLineTheKeyAndTheFix(t *testing.T) {
	for _, c := range []struct{ good, bad, place, fix string }{
		{"efficiency = 0.8", "eficiency = 0.8", ":17: detector.eficiency", `did you mean "efficiency"`},
		{"efficiency = 0.8", "eta = 0.8", ":17: detector.eta", `"detector.efficiency"`},
		{"efficiency = 0.8", "efficiency = 80", ":17: detector.efficiency", "write 0.8"},
		{"efficiency = 0.8", "efficiency = 0,8", ":17:", "with a point"},
		{"efficiency = 0.8", "efficiency = nan", ":17: detector.efficiency", "not a finite number"},
		{"efficiency = 0.8", "dark_rate = 1", ":17: detector.dark_rate", "counting"},
		{"T1 = 20", "efficiency = 1", ":13: model.efficiency", `"detector.efficiency"`},
		{"T1 = 20", "t1 = 20", ":13: model.t1", `"T1"`},
		{"T1 = 20", "T1 = 0", ":13: model.T1", "inf"},
		{"T1 = 20", "T1 = 2\nT2 = 5", ":14: model.T2", "2·T1"},
		{"T1 = 20", "T1 = 2\nT1 = 5", ":14:", "keep only one"},
		{"[detector]", "[detecter]", "detecter.", `did you mean "detector"`},
		{`"analog"`, `"analogue"`, ":16: detector.kind", `did you mean "analog"`},
		{`"analog"`, `“analog”`, ":16:", "straight quotes"},
		{`"1/300"`, `1/300`, ":7:", `dt = "1/300"`},
		{`"1/300"`, `-1`, ":7: model.dt", "positive"},
		{`dt = "1/300"`, ``, ": model.dt", "add a line"},
		{`i*u*(sp - sm)`, `u*(sp - sm)`, ":12: model.L3", "not Hermitian"},
		{`i*u*(sp - sm)`, `sx/u`, ":12: model.L3", "division by zero"},
		{`sqrt(rate)`, `sqrt(rat)`, ":11: model.L2", `did you mean "rate"`},
		{`L1 = 0`, `L1 = "sz"`, ":10: model.L1", "must be 0"},
		{`[0.6, 0, "4/5"]`, `[1, 0, 1]`, ":9: model.initial", "[0.7071067812, 0, 0.7071067812]"},
		{`[0.6, 0, "4/5"]`, `"exited"`, ":9: model.initial", `"excited"`},
		{`[0.6, 0, "4/5"]`, `[0, 1]`, ":9: model.initial", "three numbers"},
		{"g = 1.5", `g = "rate"`, ":4: params.g", "circle"},
		{"g = 1.5", "g = 1\npi = 3", ":5: params.pi", "another name"},
		{"min = -3", "min = 5", ":21: control.min", "swap them"},
		{"safe = 1", "safe = 9", ":23: control.safe", "between -3 and 4"},
		{"delay = 2", "delay = 1.5", ":24: control.delay", "whole number"},
		{"(id - sx)", "(id - sp)", ":27: cost.running", "not Hermitian"},
		{`name = "lyapunov"`, ``, ":31: controller.gain", "add name"},
		{"params.g = 8", "g = 8", ":34: plant.g", `"params.g"`},
		{"params.g = 8", "params.h = 8", ":34: plant.params.h", "no expression uses"},
		{"params.g = 8", "model.dt = 1", ":34: plant.model.dt", "must agree"},
		{`"model.T1" = 15`, `model.T1 = -1`, ":35: plant.model.T1", "positive"},
	} {
		path := save(t, []byte(strings.Replace(everything, c.good, c.bad, 1)))
		_, err := experiment.Load(path)
		if !fault.IsInput(err) || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), c.place) || !strings.Contains(err.Error(), c.fix) {
			t.Errorf("%s: got %v\nwant %s and %s", c.bad, err, c.place, c.fix)
		}
	}
}

func TestOverrides(t *testing.T) {
	e := vectors.Experiment(t, "demo", "model.dt=1/100", "model.T1=inf", "model.initial=[1,0,0]", "detector.kind=counting", "model.L3=w*sx", "params.w=2")
	if m := e.Model; m.Dt != 0.01 || m.T1 != 0 || e.Initial.X != 1 || m.Detector.Kind != quantum.Counting || m.Generators(0).L3.B != 2 {
		t.Errorf("the overrides were not applied:\n%s", e.TOML())
	}
	for overrides, want := range map[string]string{
		"controller.name=lyapunov":             "{lyapunov map[gain:2]}",
		"controller.name=dp":                   "{dp map[]}",
		"controller.grid=9 controller.name=dp": "{dp map[grid:9]}",
	} {
		if got := fmt.Sprint(vectors.Experiment(t, "demo", strings.Fields(overrides)...).Controller); got != want {
			t.Errorf("%s gives %s, want %s", overrides, got, want)
		}
	}
	for override, want := range map[string]string{
		"params.G=2":     `--set params.G: no expression uses this parameter: did you mean "g"?`,
		"efficiency=0.5": `"detector.efficiency"`,
		"model.dt":       "key=value",
		"model=1":        "a section",
	} {
		if _, err := experiment.Load("demo", override); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("--set %s: got %v, want %s", override, err, want)
		}
	}
}

func TestAStateNearTheSphereIsOnIt(t *testing.T) {
	if z := vectors.Experiment(t, "demo", "model.initial=[0,0,1.0000000005]").Initial.Z; z != 1 {
		t.Errorf("z = %v", z)
	}
}

func TestOnlyACoarseStepIsWarnedOf(t *testing.T) {
	for dt, want := range map[string]int{"0.24": 0, "0.26": 1} {
		if warnings := vectors.Experiment(t, "dispersive", "model.dt="+dt).Warnings; len(warnings) != want {
			t.Errorf("dt = %s: %q", dt, warnings)
		}
	}
}

func TestEveryPresetFileIsListedAndLoads(t *testing.T) {
	if files, _ := filepath.Glob("presets/*.toml"); len(files) != len(experiment.Presets()) {
		t.Errorf("the files are %v, but the list is %v", files, experiment.Presets())
	}
	for _, name := range experiment.Presets() {
		if e := vectors.Experiment(t, name); e.Model != nil && (e.Params["g"] != 1 || e.Model.Dt != 1./300) || len(e.Warnings) > 0 {
			t.Errorf("%s:\n%s", name, e.TOML())
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(everything, "model.T2=3")
	f.Add("model = {dt = 1, L2 = 'sm'}", "plant.detector.efficiency=0")
	f.Add(cavity, "model.kick=ux*cavity.p")
	f.Add(rabi+"[track.g]\nmin=0\nmax=1\npoints=3", "model.H=g*sx")
	f.Fuzz(func(t *testing.T, source, override string) {
		e, err := experiment.Parse("fuzz", source, override)
		if err != nil {
			if !fault.IsInput(err) {
				t.Errorf("not marked as bad input: %v", err)
			}
			return
		}
		if _, err := experiment.Parse("again", e.TOML("controller")); err != nil {
			t.Errorf("its own TOML does not read back: %v", err)
		}
		filter, err := quantum.NewPropagator(e.System, 1)
		if err == nil {
			err = filter.Condition(e.SafeOutputs(), slices.Repeat([]float64{math.NaN()}, len(e.Inputs)))
		}
		if err != nil && e.Model != nil || err == nil && !(filter.Purity(0) < 1+1e-6) {
			t.Errorf("one step gives %v", err)
		}
	})
}

func ExampleLoad() {
	e, err := experiment.Load("demo", "detector.efficiency=0.5")
	if err != nil {
		panic(err)
	}
	fmt.Println(e.Controller.Name, e.Model.Detector.Efficiency)
	// Output: lyapunov 0.5
}
