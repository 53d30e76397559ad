package main

import (
	"bytes"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/creack/pty"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

type solveSummary struct {
	Points []struct {
		State    struct{ X, Y, Z float64 }
		Value, U float64
		Set      string
	}
	Set, Stopped   string
	Grid, Controls int
	AverageCost    *float64 `json:"average_cost"`
	Cached         bool
}

func (u *user) solve(args ...string) (s solveSummary) {
	u.t.Helper()
	u.run(append([]string{"solve", "--json"}, args...)...).decode(&s)
	return s
}

// quickly returns the arguments, with a grid that takes no time to solve.
func quickly(args ...string) []string {
	return append(args, "--set", "controller.grid=512", "--set", "controller.controls=21", "--set", "cost.steps=100")
}

func TestSolveAtStatesOnAndOffTheSet(t *testing.T) {
	u := newUser(t)
	s := u.solve(vectors.Path("optimal", "circle", "experiment.toml"), "--at", "1,0,0", "--at", "-3/5,0,0.8", "--at", "mixed", "--at", "0,1,0")
	if len(s.Points) != 4 || s.Set != "circle" || s.Grid != 100_000 || s.Controls != 5 || s.AverageCost != nil || s.Points[1].State.X != -0.6 {
		t.Fatalf("%+v", s)
	}
	for i, want := range []struct {
		set      string
		value, u float64
	}{{"circle", 1.363724225, 4}, {"circle", 0.2567714854, -2}} {
		if p := s.Points[i]; p.Set != want.set || math.Abs(p.Value-want.value) > 1e-4 || p.U != want.u {
			t.Errorf("got %+v, want %+v", p, want)
		}
	}
	// Nothing here couples y to x or z, so it changes no cost.
	if mixed, pure := s.Points[2], s.Points[3]; mixed.Set != "disc" || pure.Set != "ball" || math.Abs(pure.Value/mixed.Value-1) > 0.01 {
		t.Errorf("got %+v and %+v", mixed, pure)
	}
}

func TestSolveSaysWhyItStopped(t *testing.T) {
	r := newUser(t).run("solve", "dp-tilted", "--json", "--set", "controller.horizon=average", "--set", "controller.grid=4000", "--set", "controller.controls=81")
	r.says("the x–z circle", "converged to ±")
	var s solveSummary
	if r.decode(&s); s.Stopped != "converged" || s.AverageCost == nil || math.Abs(*s.AverageCost-0.6098) > 0.005 {
		t.Error(r.stdout)
	}
}

func TestSolveSharesItsCacheWithTheController(t *testing.T) {
	u := newUser(t)
	entries := func() []string {
		files, _ := filepath.Glob(filepath.Join(u.dir, "cache/qconsole/policies/*"))
		return files
	}
	if u.solve(quickly("dp-energy", "--no-cache")...); len(entries()) != 0 {
		t.Errorf("--no-cache wrote %v", entries())
	}
	first, second := u.solve(quickly("dp-energy")...), u.solve(quickly("dp-energy")...)
	if first.Cached || !second.Cached || first.Points[0] != second.Points[0] || u.solve(quickly("dp-energy", "--no-cache")...).Cached {
		t.Errorf("got %+v, then %+v", first, second)
	}
	u.run(quickly("ensemble", "dp-energy", "--paths", "1")...).says("from the cache")

	if err := os.Truncate(entries()[0], 100); err != nil {
		t.Fatal(err)
	}
	if again := u.solve(quickly("dp-energy")...); again.Cached || again.Points[0] != first.Points[0] {
		t.Errorf("after damage, got %+v", again)
	}
}

// The table is addressed here as docs/optimal-control.md says, and must give
// the controls of a real open-ended loop: those long before a run's end.
func TestSolveWritesTheTableThatTheControllerFollows(t *testing.T) {
	number := func(row map[string]string, column string) float64 {
		v, err := strconv.ParseFloat(row[column], 64)
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	for set, c := range map[string]struct {
		change                string
		angles, bands, shells float64
	}{"circle": {"params.g=1", 512, 1, 1}, "disc": {"model.T1=4", 48, 1, 11}, "ball": {"detector.phase=0.7", 16, 9, 4}} {
		u, experiment := newUser(t), quickly("dp-energy", "--set", c.change, "--set", "model.initial=[0.6, 0, -0.8]")
		table := u.run(append([]string{"solve", "--out", "-"}, experiment...)...).rows()
		if len(table) != int(c.angles*c.bands*c.shells) {
			t.Fatalf("the %s's table has %d rows", set, len(table))
		}
		u.run(append([]string{"run", "--headless", "--seed", "1", "--steps", "400", "--record", "run.qrec"}, experiment...)...)
		steps := u.run("export", "run.qrec").rows()
		for l := 1; l <= 300; l++ {
			x, y, z := number(steps[l-1], "x"), number(steps[l-1], "y"), number(steps[l-1], "z")
			angle := math.Mod(math.Round(math.Atan2(x, z)/(2*math.Pi)*c.angles)+c.angles, c.angles)
			band := math.Round(math.Atan2(math.Hypot(x, z), y) / math.Pi * (c.bands - 1))
			shell := math.Round(math.Sqrt(max(0, 1-math.Sqrt(x*x+y*y+z*z))) * (c.shells - 1))
			node := (shell*c.bands+band)*c.angles + angle
			if row, applied := table[int(node)], number(steps[l], "u"); number(row, "node") != node || number(row, "u") != applied || number(row, "code")-10 != applied {
				t.Fatalf("%s, step %d: the loop applied %g, and the table has %v", set, l, applied, row)
			}
		}
	}
}

func TestSolveDraws(t *testing.T) {
	u := newUser(t)
	for preset, set := range map[string]string{"dp-tilted": "x–z circle", "demo": "x–z disc"} {
		cmd := u.command(quickly("solve", preset)...)
		terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 80})
		if err != nil {
			t.Fatal(err)
		}
		screen, _ := io.ReadAll(terminal) // it ends in an error when the command does
		if err := cmd.Wait(); err != nil {
			t.Errorf("%v:\n%s", err, screen)
		}
		_ = terminal.Close()
		for _, want := range []string{set, "control u", "cost to go V", "from the initial state (0, 0, -1): V = "} {
			if !bytes.Contains(screen, []byte(want)) {
				t.Errorf("no %q on the screen:\n%s", want, screen)
			}
		}

		u.run(quickly("solve", preset, "--out", "policy.svg")...)
		if svg, err := os.ReadFile(filepath.Join(u.dir, "policy.svg")); err != nil || !bytes.Contains(svg, []byte(set+"</text>")) {
			t.Errorf("%s: the SVG is not titled with its set: %v", preset, err)
		}
	}
	u.run(quickly("solve", "dp-tilted", "--out", "policy.png")...)
	picture, _ := os.ReadFile(filepath.Join(u.dir, "policy.png"))
	if _, err := png.Decode(bytes.NewReader(picture)); err != nil {
		t.Error(err)
	}
}

func TestSolveShowsProgressAndStopsAtCtrlC(t *testing.T) {
	u := newUser(t)
	kept := u.write("kept.csv", "an earlier table")
	cmd := u.command("solve", "demo", "--set", "cost.steps=20000", "--set", "model.dt=1e-5", "--out", kept)
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 80})
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	for screen := new(bytes.Buffer); !strings.Contains(screen.String(), "solving on the x–z disc"); {
		if _, err := io.CopyN(screen, terminal, 1); err != nil {
			t.Fatalf("no progress on the screen:\n%s", screen)
		}
	}
	if _, err := terminal.WriteString("\x03"); err != nil {
		t.Fatal(err)
	}
	_, _ = io.Copy(io.Discard, terminal)
	err = cmd.Wait()
	if content, _ := os.ReadFile(kept); cmd.ProcessState.ExitCode() != 1 || string(content) != "an earlier table" {
		t.Errorf("it ended with %v, and left %.40q", err, content)
	}
}

func TestSolveRefusals(t *testing.T) {
	u := newUser(t)
	for args, want := range map[string]string{
		"emission":                           "has no [cost]",
		"demo --at 1,0":                      "three components",
		"demo --at 1,0,1":                    "--at 1,0,1",
		"demo --at 0,0,1 --out -":            "give --out a file",
		"demo --out policy.txt":              ".csv or .png or .svg",
		"demo --out absent/policy.csv":       "cannot write",
		"demo --set controller.grid=1e9":     "GB of memory, and the limit is 2 GB",
		"demo --set controller.controls=1":   "controls",
		"demo --set controller.horizn=1":     `"horizon"`,
		"demo --set controller.discount=2":   `horizon = "discounted"`,
		"demo --set controller.risk=-1":      "risk",
		"demo --set controller.risk_form=my": "realised",
	} {
		u.exits(2, append([]string{"solve"}, strings.Fields(args)...)...).says(want)
	}
	u.exits(2, "ensemble", "emission", "--controller", "dp").says("has no [cost]")
}

// realised returns the cost under each controller, on the same 5000 paths.
func (u *user) realised(args ...string) (costs []ensembleFigure) {
	u.t.Helper()
	var s ensembleSummary
	u.run(append([]string{"ensemble", "--json", "--seed", "1", "--paths", "5000"}, args...)...).decode(&s)
	for _, c := range append(s.Controllers, s) {
		if c.Cost != nil {
			u.t.Logf("%s realises %.3f ± %.3f", c.Controller, c.Cost.Mean, *c.Cost.StdErr)
			costs = append(costs, *c.Cost)
		}
	}
	return costs
}

func TestSolvedLawsRealiseTheirValue(t *testing.T) {
	if testing.Short() {
		t.Skip("long simulations")
	}
	u, both := newUser(t), []string{"--controller", "dp", "--controller", "lyapunov"}
	costs := u.realised(append(both, "dp-energy")...)
	for i, want := range []float64{3.4467, 14.33} {
		if math.Abs(costs[i].Mean-want) > 4**costs[i].StdErr {
			t.Errorf("%s realises %g ± %.2g, want %g", both[2*i+1], costs[i].Mean, *costs[i].StdErr, want)
		}
	}

	lossy := []string{"dp-energy", "--set", "detector.efficiency=0.5", "--set", "model.T1=4"}
	value := u.solve(lossy...).Points[0]
	costs = append(u.realised(append(both, lossy...)...), u.realised("dp-energy", "--set", "plant.detector.efficiency=0.5", "--set", "plant.model.T1=4")...)
	if value.Set != "disc" || math.Abs(costs[0].Mean/value.Value-1) > 0.02 {
		t.Errorf("the %s's law promises %g, and realises %g", value.Set, value.Value, costs[0].Mean)
	}
	for i, rival := range []string{"Lyapunov's law", "the ideal model's law"} {
		if c := costs[i+1]; c.Mean-costs[0].Mean < 4*(*c.StdErr+*costs[0].StdErr) {
			t.Errorf("with losses, %s realises %g, against %g", rival, c.Mean, costs[0].Mean)
		}
	}
}
