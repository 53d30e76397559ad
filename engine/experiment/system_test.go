package experiment_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

const cavity = `[system.cavity]
kind = "mode"
levels = 6

[system.atom]
kind = "qubit"

[params]
g = "2*pi*300 kHz"

[operators]
swap = "dag(cavity.a)*atom.sm"

[model]
unit = "us"
dt = "10 ns"
initial = "|0,e>"
H = "g*(swap + dag(swap)) + uy*atom.sx + ux*atom.sy*step(t - 1 us)"
collapse = ["sqrt(0.1)*atom.sm"]

[channel.out]
kind = "heterodyne"
L = "sqrt(1.5)*cavity.a"
efficiency = 0.7

[channel.check]
kind = "outcomes"
kraus = ["atom.op(e,e)", "atom.op(g,g)"]
outcomes = ["up", "down"]
confusion = [[0.9, 0.2], [0.1, 0.8]]

[control]
delay = "250 ns"
min = -2

[control.uy]
max = 3
[control.ux]

[cost]
target = "|1,g>"

[observe]
photons = "cavity.n"
excited = "atom.op(e,e)"

[plant]
channel.out.efficiency = 0.5

[device]
input_scale = [1, 2, 3]
`

func parse(t *testing.T, source string, overrides ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Parse("lab", source, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func describe(e *experiment.Experiment) string {
	return fmt.Sprint(e.Subsystems, e.OutputNames(), e.InputNames(), e.ObservableNames())
}

func TestASystemKeepsItsOrderWhereverItIsWritten(t *testing.T) {
	e := parse(t, cavity, "observe.a=atom.sz", "observe.photons=2*cavity.n", "control.ux.safe=1")
	const want = "[{cavity mode 6} {atom qubit 2}] [uy ux] [out_i out_q check] [photons excited a fidelity]"
	if again := parse(t, e.TOML()); describe(e) != want || describe(again) != want || again.TOML() != e.TOML() {
		t.Errorf("got %s, and then %s from\n%s", describe(e), describe(again), e.TOML())
	}
	for what, pair := range map[string][2]any{
		"step":     {e.System.Dt, 0.01},
		"delay":    {e.Control.Delay, 25},
		"limits":   {fmt.Sprint(e.Outputs), "[{uy -2 3 0 0 1} {ux -2 10 1 0 1}]"},
		"outcomes": {fmt.Sprint(e.Inputs[2].Outcomes, e.Inputs[2].Scale), "[up down] 3"},
		"plant":    {[2]float64{e.System.Channels[0].Efficiency, e.Plant.System.Channels[0].Efficiency}, [2]float64{0.7, 0.5}},
		"coupling": {e.System.H.At(0)[3][0], complex(2*math.Pi*0.3, 0)},
		"pulse":    {[2]complex128{e.System.H.At(0.99, 0, 2)[1][0], e.System.H.At(1, 0, 2)[1][0]}, [2]complex128{0, 2i}},
		"cost":     {fmt.Sprint(e.Objective.Running.At(0)[3][3], e.Objective.Running.At(0)[2][2]), "(0+0i) (1+0i)"},
		"range":    {e.Observables[0].Max, 10.0},
		"no Model": {e.Model == nil && e.Cost == nil, true},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s = %v, want %v", what, pair[0], pair[1])
		}
	}
	inline := parse(t, "system = {z = {kind='spin', j=1}, a = {kind='qubit'}, m = {kind='levels', levels=3}}\nmodel.dt = 1")
	if got := describe(parse(t, inline.TOML())); got != "[{z spin 3} {a qubit 2} {m levels 3}] [u] [] [z_jz a_x a_y a_z m_n]" {
		t.Errorf("inline tables give %s", got)
	}
}

func TestStates(t *testing.T) {
	for state, want := range map[string][2]float64{ // photons, excited
		`"ground"`:               {0, 0},
		`"mixed"`:                {2.5, 0.5},
		`"|1,e> + 2*i*|3,g>"`:    {2.6, 0.2},
		`"swap*|2,e>"`:           {3, 0},
		`"cavity.n*(1+atom.sz)"`: {55. / 15, 1},
		`{ cavity = "coherent(0.01*i)", atom = [0.6, 0, 0.8] }`: {1e-4, 0.9},
		`{ cavity = "thermal(1)", atom = "excited" }`:           {57. / 63, 1},
	} {
		e := parse(t, strings.Replace(cavity, `"|0,e>"`, state, 1))
		for _, e := range []*experiment.Experiment{e, parse(t, e.TOML()), parse(t, cavity, "model.initial="+state)} {
			var got [2]float64
			for level, p := range e.System.Initial.Populations() {
				got[0], got[1] = got[0]+float64(level/2)*p, got[1]+float64(1-level%2)*p
			}
			if math.Abs(got[0]-want[0])+math.Abs(got[1]-want[1]) > 1e-12 {
				t.Errorf("%s gives %v, want %v", state, got, want)
			}
		}
	}
}

func TestMistakesInASystemTeach(t *testing.T) {
	for _, c := range []struct{ good, bad, place, fix string }{
		{"levels = 6", "levels = 200", ":6: system.atom.kind", "the limit is 256"},
		{"levels = 6", "levels = 1e9", ":3: system.cavity.levels", "the limit is 256"},
		{"levels = 6", "N = 6", ":3: system.cavity.N", `"levels"`},
		{"levels = 6", "", ":2: system.cavity.levels", "levels = 10"},
		{`"mode"`, `"cavity"`, ":2: system.cavity.kind", "mode"},
		{`"dag(cavity.a)*atom.sm"`, `[[0, 1], [1, 0]]`, ":12: operators.swap", "12 × 12"},
		{`"dag(cavity.a)*atom.sm"`, `"dag(a)*sm"`, ":12: operators.swap", "write cavity.a"},
		{`"dag(cavity.a)*atom.sm"`, `"tensor(destroy(6), sigmam())"`, ":12: operators.swap", "cavity.a*atom.sp"},
		{`"dag(cavity.a)*atom.sm"`, `"cavity.a.dag()*atom.sm"`, ":12: operators.swap", "dag(a)"},
		{`"dag(cavity.a)*atom.sm"`, `"2*swap"`, ":12: operators.swap", "circle"},
		{" + dag(swap)", "", ":18: model.H", "not Hermitian"},
		{"uy*atom.sx", "exp(i*uy)*atom.sx", ":18: model.H", "not Hermitian"},
		{"uy*atom.sx", "atom.sx/uy", ":18: model.H", "division by zero"},
		{"uy*atom.sx", "u*atom.sx", ":18: model.H", "t, uy, ux"},
		{"uy*atom.sx", "sigmaz()", ":18: model.H", "write sz"},
		{"uy*atom.sx", "Jz", ":18: model.H", "write jz"},
		{`unit = "us"`, "", ":9: params.g", "model.unit"},
		{`"|0,e>"`, `"|0,1>"`, ":17: model.initial", "conventions disagree"},
		{`"|0,e>"`, `"|0>"`, ":17: model.initial", "|0,g>"},
		{`"|0,e>"`, `"|e,0>"`, ":17: model.initial", "order"},
		{`"|0,e>"`, `"|6,e>"`, ":17: model.initial", "0 to 5"},
		{`"|0,e>"`, `"|0,e> - |0,e>"`, ":17: model.initial", "zero"},
		{`"|0,e>"`, `"atom.sz"`, ":17: model.initial", "not positive"},
		{`"|0,e>"`, `"coherent(2)"`, ":17: model.initial", `cavity = "coherent(2)"`},
		{`"|0,e>"`, `{ cavity = "ground" }`, ":17: model.initial", "no state for atom"},
		{`"|0,e>"`, `[0, 0, 1]`, ":17: model.initial", "lone qubit"},
		{"collapse =", "c_ops =", ":19: model.c_ops", "model.collapse"},
		{"collapse =", "T1 = 3\ncollapse =", ":19: model.T1", "lone qubit"},
		{"collapse =", "L2 = 'atom.sm'\ncollapse =", ":19: model.L2", "cannot be mixed"},
		{"collapse =", "L3 = 0\ncollapse =", ":19: model.L3", "only one"},
		{`sqrt(0.1)*atom.sm`, `atom.sm/0`, ":19: model.collapse", "operator 1 is not finite"},
		{`"heterodyne"`, `"homodyne"`, ":22: channel.out.kind", `"analog"`},
		{"efficiency = 0.7", "dark_rate = 1", ":24: channel.out.dark_rate", "counting"},
		{"efficiency = 0.7", "eta = 1", ":24: channel.out.eta", `"efficiency"`},
		{`"atom.op(g,g)"`, `"0.9*atom.op(g,g)"`, ":28: channel.check.kraus", "sum to one"},
		{`["up", "down"]`, `["up"]`, ":29: channel.check.outcomes", "2 different names"},
		{`[[0.9, 0.2], [0.1, 0.8]]`, `[[0.9, 0.1], [0.2, 0.8]]`, ":30: channel.check.confusion", "column 1 summing to 1.1"},
		{`"250 ns"`, `"255 ns"`, ":33: control.delay", "25.5 steps"},
		{"[control.ux]", "[control.ux]\n[control.max]", ":39: control.max", "another"},
		{"max = 3", "delay = 3", ":37: control.uy.delay", "under [control]"},
		{`"|1,g>"`, `"cavity.n"`, ":41: cost.target", "projector"},
		{`"cavity.n"`, `"cavity.a"`, ":44: observe.photons", "not Hermitian"},
		{"photons =", "out_q =", ":44: observe.out_q", "two columns"},
		{"photons =", "purity =", ":44: observe.purity", "two columns"},
		{"channel.out.efficiency = 0.5", "system.cavity.levels = 5", ":48: plant.system.cavity.levels", "must agree"},
		{"channel.out.efficiency", "channel.oot.efficiency", ":48: plant.channel.oot.efficiency", `"out"`},
		{"[1, 2, 3]", "[1, 2]", ":51: device.input_scale", "out_i out_q check"},
		{"[plant]", "[track.h]\nmin = 0\n[plant]", ":48: track.h", "[params]"},
		{"[plant]", "[track.g]\nmin = 0\nmax = 1\npoints = 1e4\n[plant]", ":50: track.g.points", "1024"},
	} {
		_, err := experiment.Parse("lab", strings.Replace(cavity, c.good, c.bad, 1))
		if !fault.IsInput(err) || !strings.Contains(err.Error(), c.place) || !strings.Contains(err.Error(), c.fix) {
			t.Errorf("%s: got %v\nwant %s and %s", c.bad, err, c.place, c.fix)
		}
	}
}

const rabi = "[params]\ng = 2\n[model]\nunit = 'us'\ndt = 0.016\nL2 = 'i*sz'\n"

// A new spelling changes nothing: the file is still a Model, and can be passed on
// in the first spelling.
func TestHandTypedFilesReadAsTheyWereMeant(t *testing.T) {
	for _, c := range [][3]string{
		{"dt = 0.016", `dt = "16 ns"`, "dt = 0.016"},
		{"L2", "H = '2*π*3*sx'\nL2", "L3 = '2*pi*3*sx'\nL2"},
		{"L2", "H = 'ln(2)*u*dag(i*sy*i)'\nL2", "L3 = '-0.6931471805599453*u*sy'\nL2"},
		{"L2", "T1 = 'inf'\nT2 = Inf # none\nL2", "L2"},
		{"g = 2\n[model]", "κ = 2\n[model]\nT1 = 'κ'", "g = 2\n[model]\nT1 = 2"},
		{"L2", "initial = [0.7071068, 0, 0.7071068]\nL2", "initial = ['sqrt(0.5)', 0, 'sqrt(0.5)']\nL2"},
		{"L2", "initial = (1, 0, 0)\nL2", "initial = [1, 0, 0]\nL2"},
		{"L2", "state = 'excited'\nL2", "initial = 'excited'\nL2"},
		{"[model]", "[control]\ndelay = '32 ns'\n[model]", "[control]\ndelay = 2\n[model]"},
		{"g = 2\n[model]", "a = 2\nn = 3\nstep = 4\nms = 5\n[model]\nT1 = 'a*n*step*ms'", "g = 2\n[model]\nT1 = 120"},
	} {
		typed, want := parse(t, strings.Replace(rabi, c[0], c[1], 1)), parse(t, strings.Replace(rabi, c[0], c[2], 1))
		plain, err := typed.PlainTOML()
		if err != nil || strings.ContainsAny(strings.ReplaceAll(plain, "κ", ""), "πH") || strings.Contains(plain, " ns") || strings.Contains(plain, "dag") {
			t.Fatalf("%s is passed on as %s (%v)", c[1], plain, err)
		}
		summary := func(e *experiment.Experiment) string {
			return fmt.Sprintf("%.12g %v %v", []any{e.Model.Dt, e.Model.T1, e.Model.T2, e.Initial, e.Model.Generators(2)}, e.Control, e.Warnings)
		}
		if summary(typed) != summary(want) || summary(parse(t, plain)) != summary(want) {
			t.Errorf("%s reads as %s, want %s", c[1], summary(typed), summary(want))
		}
	}
}

func TestLikelySlipsAreWarnedOf(t *testing.T) {
	for override, want := range map[string]string{
		"model.initial=[0.707, 0, 0.707]": "slightly mixed",
		"model.T1=20e-6":                  `"20 us"`,
		"model.H=2*pi*5e5*sx":             "radians",
		"model.L2=sz":                     "says nothing",
	} {
		if warnings := parse(t, rabi, override).Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], want) {
			t.Errorf("%s: %q", override, warnings)
		}
	}
	if w := parse(t, cavity, "model.initial={cavity='coherent(2)', atom='ground'}").Warnings; len(w) != 1 || !strings.Contains(w[0], "system.cavity.levels") {
		t.Errorf("a truncated state: %q", w)
	}
	for _, folder := range vectors.Cases(t, "systems") {
		if warnings := vectors.Experiment(t, folder+"/experiment.toml").Warnings; len(warnings) > 0 {
			t.Errorf("%s: %q", folder, warnings)
		}
	}
}

func TestWhatMakesAFileGeneral(t *testing.T) {
	for override, inputs := range map[string][]string{
		"model.H=u*sx": {"dy"}, "model.H=t*sx": nil, "model.initial=|e>": nil, "cost.running=t*sz": nil, "plant.model.H=t*sx": nil, "detector={}": {"dy"},
	} {
		e := parse(t, "model.dt = 1", override)
		if !slices.Equal(e.InputNames(), inputs) || (e.Model == nil) != (inputs == nil) {
			t.Errorf("%s gives the inputs %v", override, e.InputNames())
		}
	}
}

func chainOfParameters(n int) string {
	var file strings.Builder
	file.WriteString("model.dt = 'p0'\n[params]\n")
	for i := range n {
		fmt.Fprintf(&file, "p%d = 'p%d'\n", i, min(i+1+i%100/99*n, n))
	}
	return file.String() + fmt.Sprintf("p%d = 3\n", n)
}

func TestManyParametersAreReadOrRefused(t *testing.T) {
	if e := parse(t, chainOfParameters(5000)); e.Model.Dt != 3 {
		t.Errorf("dt = %g", e.Model.Dt)
	}
	if _, err := experiment.Parse("many", chainOfParameters(90_000)); !fault.IsInput(err) || !strings.Contains(err.Error(), "10000 keys") {
		t.Errorf("got %v", err)
	}
}

func BenchmarkManyParameters(b *testing.B) {
	for _, n := range []int{1000, 9000, 90_000} {
		source := chainOfParameters(n)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				_, _ = experiment.Parse("many", source)
			}
		})
	}
}
