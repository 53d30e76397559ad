package main

import (
	"archive/zip"
	"bytes"
	encoding "encoding/binary"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/creack/pty"
)

type ensembleFigure struct {
	Mean   float64
	StdErr *float64
	SD, N  float64
}

type ensembleSummary struct {
	Paths, Steps int
	Controller   string
	Params       map[string]any
	Final, Mean  map[string]ensembleFigure
	Cost, Clicks *ensembleFigure
	ExtraCost    *ensembleFigure `json:"extra_cost"`
	Controllers  []ensembleSummary
}

func TestEnsembleJSON(t *testing.T) {
	u := newUser(t)
	var s ensembleSummary
	one := u.run("ensemble", "emission", "--seed", "4", "--paths", "2000", "--workers", "1", "--json")
	one.decode(&s)
	z, excited := s.Final["z"], math.Pow(math.Cos(math.Sqrt(1./300)), 1800)
	if s.Paths != 2000 || s.Steps != 900 || s.Cost != nil || math.Abs(z.Mean+1-2*excited) > 4**z.StdErr || math.Abs(s.Clicks.Mean-1+excited) > 4**s.Clicks.StdErr {
		t.Error(one.stdout)
	}
	if three := u.run("ensemble", "emission", "--seed", "4", "--paths", "2000", "--workers", "3", "--json"); three.stdout != one.stdout {
		t.Errorf("on three workers:\n%s", three.stdout)
	}

	var single ensembleSummary
	u.run("ensemble", "demo", "--set", "cost.steps=50", "--paths", "1", "--json").decode(&single)
	if single.Steps != 50 || single.Cost.StdErr != nil || single.Clicks != nil {
		t.Errorf("one homodyne path, over cost.steps: %+v", single)
	}
}

func TestEnsembleComparesControllers(t *testing.T) {
	u := newUser(t)
	args := []string{"ensemble", "demo", "--seed", "1", "--paths", "300", "--steps", "100",
		"--controller", "off", "--controller", "lyapunov", "--controller", "openloop", "--set", "controller.u=0"}
	var s ensembleSummary
	r := u.run(append(args, "--json")...)
	if r.decode(&s); len(s.Controllers) != 3 {
		t.Fatal(r.stdout)
	}
	off, lyapunov, zero := s.Controllers[0], s.Controllers[1], s.Controllers[2]
	if lyapunov.Params["gain"] != 2. || math.Abs(lyapunov.ExtraCost.Mean-(lyapunov.Cost.Mean-off.Cost.Mean)) > 1e-12 || zero.ExtraCost.Mean != 0 {
		t.Error(r.stdout)
	}

	r = u.run(append(args, "--out", "-", "--every", "60")...)
	r.says("off", "lyapunov", "openloop", "final z", "cost − off's")
	if rows := r.rows(); len(rows) != 9 || rows[5]["controller"] != "lyapunov" || rows[5]["step"] != "100" || rows[5]["u"] != "2" {
		t.Error(r.stdout)
	}
}

func TestEnsembleWritesTheMeanPath(t *testing.T) {
	u := newUser(t)
	u.write("pulse.csv", "u\n10\n10\n-4\n")
	// With no coupling, every path just turns by 2u·dt a step.
	args := []string{"ensemble", "controlled", "--set", "params.g=0", "--controller", "openloop", "--set", "controller.file=pulse.csv", "--steps", "4", "--out"}
	r := u.run(append(args, "-")...)
	r.says("3 rows from pulse.csv")
	if !strings.HasPrefix(r.stdout, "step,t,u,x,y,z,u_sd,x_sd,y_sd,z_sd\n0,0,,0,0,-1,,0,0,0\n") {
		t.Error(r.stdout)
	}
	for step, turned := range []float64{0, 10, 20, 16, 16} {
		if x, _ := strconv.ParseFloat(r.rows()[step]["x"], 64); math.Abs(x-math.Sin(2*turned/300)) > 1e-14 {
			t.Errorf("step %d: x = %g", step, x)
		}
	}

	for name, want := range map[string]string{"mean.csv": r.stdout, "mean.png": "\x89PNG", "mean.svg": "<svg"} {
		table := u.run(append(args, name)...).stdout
		if content, err := os.ReadFile(filepath.Join(u.dir, name)); err != nil || !strings.Contains(string(content), want) || !strings.Contains(table, "final z") {
			t.Errorf("%s: %v, beside the table\n%s", name, err, table)
		}
	}
	u.exits(2, append(args, "pulse.csv")...).says("would overwrite the input")
}

func TestEnsembleChartsOnATerminalOnly(t *testing.T) {
	u := newUser(t)
	args := []string{"ensemble", "dispersive", "--paths", "100"}
	cmd := u.command(args...)
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 80})
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	screen, _ := io.ReadAll(terminal) // it ends in an error when the command does
	charted := func(s string) bool {
		return strings.ContainsFunc(s, func(r rune) bool { return r > '⠀' && r <= '⣿' })
	}
	if err := cmd.Wait(); err != nil || !charted(string(screen)) || !strings.Contains(string(screen), "final z") {
		t.Errorf("%v:\n%s", err, screen)
	}
	if piped := u.run(args...).stdout; charted(piped) || strings.Contains(piped, "\x1b") {
		t.Error(piped)
	}
}

func TestEnsembleWarnsOnceOfACoarseStep(t *testing.T) {
	r := newUser(t).run("ensemble", "controlled", "--set", "model.dt=1", "--steps", "3", "--controller", "off", "--controller", "openloop")
	if strings.Count(r.stderr, "the step is coarse") != 1 {
		t.Error(r.stderr)
	}
}

func TestEnsembleRefusals(t *testing.T) {
	u := newUser(t)
	for args, want := range map[string]string{
		"--paths 0":                         "--paths must be at least 1",
		"--steps 0":                         "--steps must be at least 1",
		"--first-path -1":                   "--first-path must be at least 0",
		"--records shots.csv":               "end the name in .npz",
		"--records a.npz --paths 100000000": "the limit is 256",
		"--records a.npz --controller off --controller openloop":                          "one controller",
		"--set observe.n=sz --set observe.n_sd=sx --out a.csv":                            "two columns called n_sd",
		"--controller dp --set controller.grid=1 --controller dp --set controller.grid=2": "--over controller.grid=1,2",
		"--workers -1":                                 "--workers must be",
		"--json --out -":                               "give --out a file",
		"--out mean.txt":                               ".csv or .png or .svg",
		"--out absent/mean.csv":                        "cannot write",
		"--steps 5000000 --out mean.csv":               "--every 3",
		"--controller lyapunof":                        "lyapunov",
		"--controller off --controller x":              `no controller is named "x"`,
		"--controller openloop --set controller.u=1/t": "u at t = 0",
		"--controller openloop --set controller.u=3 --set model.L3=sx/(u-3)":    "at u = 3, L3 is not finite",
		"--controller off --controller openloop --set controller.gain=2":        `has the parameter "gain"`,
		"--controller openloop --set controller.u=3 --set cost.running=1/(u-3)": "cost is not finite",
	} {
		u.exits(2, append([]string{"ensemble", "controlled"}, strings.Fields(args)...)...).says(want)
	}

	broken := u.write("broken", "#!/bin/sh\necho no such library >&2\nexit 3\n")
	if err := os.Chmod(broken, 0o755); err != nil {
		t.Fatal(err)
	}
	kept := u.write("kept.csv", "earlier results")
	u.exits(1, "ensemble", "controlled", "--controller", broken, "--out", kept).says("did not start", "no such library")
	if content, _ := os.ReadFile(kept); string(content) != "earlier results" {
		t.Errorf("a failed run left %q", content)
	}
}

func TestACoarseAnalogStepIsWarnedOfOrRefused(t *testing.T) {
	u, analog := newUser(t), []string{"emission", "--steps", "10", "--set", "detector.kind=analog", "--set"}
	u.run(slices.Concat([]string{"ensemble"}, analog, []string{"params.g=300"})...).says("the step is coarse")
	for _, command := range [][]string{{"ensemble"}, {"run", "--headless"}} {
		u.exits(2, slices.Concat(command, analog, []string{"params.g=1e6"})...).says("too coarse to simulate")
	}
}

func TestEnsembleOfAnySystem(t *testing.T) {
	// Undriven and unwatched, each parity decays at four times the rate of flips.
	u := newUser(t)
	args := strings.Fields("ensemble bit-flip --controller off --paths 3 --steps 100 --set channel.m12.efficiency=0 --set channel.m23.efficiency=0")
	var s ensembleSummary
	r := u.run(append(args, "--json")...)
	final, mean := math.Exp(-0.2), (1-math.Exp(-0.2))/0.2
	if r.decode(&s); len(s.Final) != 3 || math.Abs(s.Final["s12"].Mean-final) > 1e-3 || math.Abs(s.Mean["s23"].Mean-mean) > 2e-3 {
		t.Error(r.stdout)
	}
	r = u.run(append(args, "--out", "-")...)
	r.says("final s12", "mean fidelity", "fidelity from 0 to 1")
	if !strings.HasPrefix(r.stdout, "step,t,u1,u2,u3,s12,s23,fidelity,u1_sd,u2_sd,u3_sd,s12_sd,s23_sd,fidelity_sd\n0,0,,,,1,1,1,,,,0,0,0\n") {
		t.Error(r.stdout)
	}
	u.run(append(args, "--out", "chart.svg")...)
	u.run(strings.Fields("ensemble cooling --set system.beam.levels=4 --paths 2 --steps 20")...).says("warning: under formula", "levels")
}

func TestThePartsOfAnEnsemblePoolToTheWhole(t *testing.T) {
	u := newUser(t)
	cost := func(first, paths string) ensembleFigure {
		var s ensembleSummary
		u.run("ensemble", "rabi-lock", "--seed", "2", "--steps", "100", "--json", "--first-path", first, "--paths", paths).decode(&s)
		return *s.Cost
	}
	whole, a, b := cost("0", "600"), cost("0", "3"), cost("3", "597")
	n, gap := a.N+b.N, a.Mean-b.Mean
	mean := (a.N*a.Mean + b.N*b.Mean) / n
	sd := math.Sqrt(((a.N-1)*a.SD*a.SD + (b.N-1)*b.SD*b.SD + a.N*b.N/n*gap*gap) / (n - 1))
	if n != whole.N || math.Abs(mean-whole.Mean)+math.Abs(sd-whole.SD) > 1e-12 {
		t.Errorf("the parts give %g ± %g, and the whole %+v", mean, sd, whole)
	}
}

// Filtering a saved record must give the true state that was saved beside it.
func TestFilterReadsTheRecordsBack(t *testing.T) {
	u := newUser(t)
	for _, preset := range []string{"demo", "fluorescence"} {
		const paths, steps = 520, 300 // two blocks, and for fluorescence two stretches of steps
		u.run("ensemble", preset, "--seed", "1", "--first-path", "5", "--paths", "520", "--steps", "300", "--records", "shots.npz")
		truth, rows := readFloats(t, filepath.Join(u.dir, "shots.npz"), "z"), u.run("filter", preset, "shots.npz", "--last").rows()
		if len(truth) != paths*steps || len(rows) != paths {
			t.Fatalf("%s: %d numbers and %d rows", preset, len(truth), len(rows))
		}
		for path, row := range rows {
			if z, _ := strconv.ParseFloat(row["z"], 64); math.Abs(z-truth[(path+1)*steps-1]) > 1e-9 {
				t.Fatalf("%s: path %d was filtered to %g, but was at %g", preset, path, z, truth[(path+1)*steps-1])
			}
		}
	}
}

// readFloats reads one array of an NPZ file, whatever its shape.
func readFloats(t *testing.T, path, name string) []float64 {
	archive, err := zip.OpenReader(path)
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	npy, err := fs.ReadFile(archive, name+".npy")
	if err != nil {
		t.Fatal(err)
	}
	_, data, _ := bytes.Cut(npy[10:], []byte("\n"))
	values := make([]float64, len(data)/8)
	if _, err := encoding.Decode(data, encoding.LittleEndian, values); err != nil {
		t.Fatal(err)
	}
	return values
}
