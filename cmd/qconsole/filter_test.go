package main

import (
	"bufio"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// cell returns a number of a CSV row, or NaN if there is none.
func cell(row map[string]string, column string) float64 {
	v, err := strconv.ParseFloat(row[column], 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

func fewIfShort(cases []string) []string {
	if testing.Short() {
		return cases[:1]
	}
	return cases
}

// matchesVectors checks the rows of a table that a file of expected values lists.
func matchesVectors(t *testing.T, rows []map[string]string, path string, tolerance float64) {
	t.Helper()
	for _, expected := range vectors.Rows(t, path) {
		for column, want := range expected {
			if got := cell(rows[int(expected["step"])], column); !(math.Abs(got-want) <= tolerance) {
				t.Fatalf("step %g: %s is %v, want %v", expected["step"], column, got, want)
			}
		}
	}
}

func TestFilterMeetsTheVectors(t *testing.T) {
	for group, tolerance := range map[string]float64{"filter": 1e-9, "qutip": 0.015} {
		for _, dir := range fewIfShort(vectors.Cases(t, group)) {
			t.Run(filepath.Base(dir), func(t *testing.T) {
				u, args := newUser(t), []string{"filter", dir + "/experiment.toml", dir + "/record.csv"}
				matchesVectors(t, u.run(args...).rows(), dir+"/expected.csv", tolerance)
				matchesVectors(t, u.run(append(args, "--linear")...).rows(), dir+"/expected.csv", tolerance)
			})
		}
	}
}

// With no click, an excited atom's ϱ shrinks by cos²√(g·dt)/cos²√dt at each step.
func TestFilterLinearStateIsUnnormalised(t *testing.T) {
	u := newUser(t)
	got := u.run("filter", "emission", u.write("dark.csv", strings.Repeat("0\n", 3000)), "--linear", "--set", "params.g=100")
	if want := "step,t,u,dy,x,y,z,loglik,ee,gg,eg_re,eg_im,log_scale\n0,0,,,0,0,1,0,1,0,0,0,0\n"; !strings.HasPrefix(got.stdout, want) {
		t.Errorf("the table starts %.100q", got.stdout)
	}
	for step, row := range got.rows() {
		want := 2 * float64(step) * math.Log(math.Cos(math.Sqrt(100.0/300))/math.Cos(math.Sqrt(1.0/300)))
		if got := math.Log(cell(row, "ee")) + cell(row, "log_scale"); !(math.Abs(got-want) < 1e-8) || cell(row, "gg") != 0 {
			t.Fatalf("got %v, want log ϱ_ee = %v", row, want)
		}
	}
}

// When L2 = i·σz, the analog filter is Bayes' rule: z = tanh(2·Σdy).
func TestFilterTakesATraceInVolts(t *testing.T) {
	u := newUser(t)
	u.write("scope.csv", "Bench 2\r\nTime (ms);CH1;CH2\r\n0;9;1,5\r\n0,5;9;2\r\n1;9;0,25\r\n1,5;9;1\r\n")
	got := u.run("filter", "dispersive", "scope.csv", "--column", "ch2", "--offset", "1", "--scale", "0.1",
		"--set", "detector.kind=analog", "--set", "model.unit=s", "--set", "model.dt=0.001")
	got.says(`column 3 "CH2"`, "interval: 0.0005 s", "2 rows make one step", "(reading − 1) × 0.1")
	if rows := got.rows(); len(rows) != 3 || !(math.Abs(cell(rows[2], "z")-math.Tanh(2*0.075)) < 1e-12) {
		t.Errorf("got %v", rows)
	}
	refused := u.exits(2, "filter", "dispersive", "scope.csv")
	if refused.says("scope.csv: line 3", "detector.kind=analog"); refused.stdout != "" {
		t.Errorf("a refused record left %q", refused.stdout)
	}
}

func TestFilterFollowsTheMasterEquationWithNoSample(t *testing.T) {
	u := newUser(t)
	rows := u.run("filter", "emission", u.write("blind.csv", "u,dy\n"+strings.Repeat("0,\n", 100))).rows()
	want := 2*math.Pow(math.Cos(math.Sqrt(1.0/300)), 200) - 1
	if last := rows[100]; last["dy"] != "" || !(math.Abs(cell(last, "z")-want) < 1e-12 && math.Abs(cell(last, "loglik")) < 1e-12) {
		t.Errorf("got %v, want z = %v", last, want)
	}
}

func TestFilterNamesAnImpossibleRow(t *testing.T) {
	u := newUser(t)
	u.write("clicks.csv", "dy\n0\n1\n0\n1\n")
	kept := u.write("states.csv", "earlier work")
	for _, extra := range [][]string{nil, {"--linear"}, {"--out", "states.csv"}} {
		u.exits(2, append([]string{"filter", "emission", "clicks.csv"}, extra...)...).says("clicks.csv: line 5", "zero probability", "dark_rate", "T1")
	}
	if content, _ := os.ReadFile(kept); string(content) != "earlier work" {
		t.Errorf("a failure left %q in --out", content)
	}
	u.run("filter", "emission", "clicks.csv", "--set", "detector.dark_rate=0.1")
	u.exits(2, "filter", "emission", "clicks.csv", "--out", "clicks.csv").says("clicks.csv")
}

func TestFilterStartsEachShotAfresh(t *testing.T) {
	u := newUser(t)
	u.write("photons.txt", "0.15\n0.25\n")
	got := u.run("filter", "emission", "photons.txt", "--timestamps", "--shots", "--duration", "0.3", "--set", "model.dt=0.1")
	var states []string
	for _, row := range got.rows() {
		states = append(states, row["shot"]+":"+row["step"]+":"+row["z"])
	}
	if want := strings.Fields("1:0:1 1:1:1 1:2:-1 1:3:-1 2:0:1 2:1:1 2:2:1 2:3:-1"); !slices.Equal(states, want) {
		t.Errorf("got %v", states)
	}
	if again := u.run("filter", "emission", u.write("states.csv", got.stdout), "--set", "model.dt=0.1"); again.stdout != got.stdout {
		t.Errorf("fed back, the table became\n%s", again.stdout)
	}
}

func TestFilterReproducesARecordingAndItsExports(t *testing.T) {
	u := newUser(t)
	u.recordRun("demo", 5000)
	exported := u.run("export", "run.qrec")
	u.write("run.csv", exported.stdout)
	u.run("export", "run.qrec", "--out", "run.npz")
	want := exported.rows()
	for _, file := range []string{"run.qrec", "run.csv", "run.npz"} {
		rows := u.run("filter", "demo", file).rows()
		if len(rows) != len(want) {
			t.Fatalf("%s: %d rows, want %d", file, len(rows), len(want))
		}
		for step, row := range rows {
			for column := range row {
				if row[column] != want[step][column] && !(math.Abs(cell(row, column)-cell(want[step], column)) < 1e-9) {
					t.Fatalf("%s: got %v, want %v", file, row, want[step])
				}
			}
		}
	}
	u.exits(2, "filter", "demo", "run.qrec", "--shots").says("leave --shots")
}

func TestFilterWritesWhileItsInputIsStillOpen(t *testing.T) {
	cmd := newUser(t).command("filter", "emission", "-")
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		for err := error(nil); err == nil; {
			_, err = io.WriteString(in, strings.Repeat("0\n", 1000))
		}
	}()
	lines := bufio.NewScanner(out)
	for !strings.HasPrefix(lines.Text(), "50000,") {
		if !lines.Scan() {
			t.Fatal("the output ended before the input")
		}
	}
	_ = in.Close()
	_, _ = io.Copy(io.Discard, out)
	if err := cmd.Wait(); err != nil {
		t.Error(err)
	}
}

// A pipe can be read only once, and --scale auto needs two passes.
func TestFilterScalesAPipeLikeAFile(t *testing.T) {
	const volts = "3\n-1\n4\n1\n-5\n"
	u, flags := newUser(t), []string{"--scale", "auto", "--set", "detector.kind=analog"}
	want := u.run(append([]string{"filter", "dispersive", u.write("volts.csv", volts)}, flags...)...).stdout
	cmd := u.command(append([]string{"filter", "dispersive", "-"}, flags...)...)
	cmd.Stdin = strings.NewReader(volts)
	if got, err := cmd.Output(); err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}
