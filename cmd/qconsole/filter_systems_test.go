package main

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func toleranceOf(t *testing.T, dir string) float64 {
	written, _ := os.ReadFile(dir + "/tolerance")
	tolerance, err := strconv.ParseFloat(strings.TrimSpace(string(written)), 64)
	if err != nil {
		t.Fatal(err)
	}
	return tolerance
}

func TestFilterAndMasterMeetTheVectorsOfEverySystem(t *testing.T) {
	for _, dir := range fewIfShort(vectors.Cases(t, "systems")) {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			u, file, record := newUser(t), dir+"/experiment.toml", dir+"/record.csv"
			rows := u.run("filter", file, record, "--smooth", "--linear").rows()
			matchesVectors(t, rows, dir+"/expected.csv", toleranceOf(t, dir))
			matchesVectors(t, rows, dir+"/smoothed.csv", toleranceOf(t, dir))
			if last := rows[len(rows)-1]; last["log_scale"] != last["loglik"] {
				t.Errorf("the linear filter ends in %v", last)
			}
			matchesVectors(t, u.run("master", file, "--controls", record).rows(), dir+"/master.csv", 1e-6)
		})
	}
}

var fluorescence = vectors.Path("systems", "fluorescence", "experiment.toml")

func TestColumnsOfASystem(t *testing.T) {
	u, record := newUser(t), vectors.Path("systems", "fluorescence", "record.csv")
	for want, args := range map[string][]string{
		"step,t,ux,uy,light_i,light_q,x,y,z,purity,loglik":                                  {"filter", fluorescence, record},
		"step,t,ux,uy,light_i,light_q,x,y,z,purity,loglik,x_smoothed,y_smoothed,z_smoothed": {"filter", fluorescence, record, "--smooth"},
		"step,t,ux,uy,x,y,z,purity":                                                         {"master", fluorescence},
	} {
		if got, _, _ := strings.Cut(u.run(args...).stdout, "\n"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	u.exits(2, "filter", fluorescence, record, "--state").says("--out FILE.npz")
	u.exits(2, "filter", fluorescence, record, "--out", "states.npy").says(".csv or .npz")
	u.exits(2, "filter", fluorescence, record, "--state", "--out", "a.npz", "--set", "observe.rho=sz").says("two columns", "rho")
}

func TestMasterTakesAnExpressionForEachControl(t *testing.T) {
	u := newUser(t)
	for flags, want := range map[string]string{
		"--u max(1,2) --u 0.5": "2 0.5", "--u max(1,2),0.5": "2 0.5", "--u uy=1": "0 1", "--u uy=1,ux=2": "2 1",
	} {
		row := u.run(append([]string{"master", fluorescence, "--steps", "1"}, strings.Fields(flags)...)...).rows()[1]
		if got := row["ux"] + " " + row["uy"]; got != want {
			t.Errorf("%s: got %s, want %s", flags, got, want)
		}
	}
	u.exits(2, "master", fluorescence, "--u", "1").says("each of ux, uy")
	u.exits(2, "master", fluorescence, "--u", "uz=1").says(`no control "uz"`)
}

const drivenCavity = `
[system.cavity]
kind = "mode"
levels = 4
[params]
drive = 1
[model]
dt = 0.05
initial = "ground"
H = "drive*x"
[channel.out]
kind = "analog"
L = "0.1*a"
`

func TestAFullTopLevelIsWarnedOf(t *testing.T) {
	u := newUser(t)
	u.write("cavity.toml", drivenCavity)
	u.write("shots.csv", strings.Repeat(strings.Repeat("0.2,-0.2,", 20)+"0.1\n", 3))
	for _, line := range []string{
		"master cavity.toml --steps 40", "filter cavity.toml shots.csv --shots --last", "fit cavity.toml shots.csv --shots --vary channel.out.phase",
	} {
		u.run(strings.Fields(line)...).says("the top level of cavity holds", "system.cavity.levels")
		if got := u.run(strings.Fields(line + " --set params.drive=0.1")...); strings.Contains(got.stderr, "top level") {
			t.Errorf("%s: %s", line, got.stderr)
		}
	}
}

// writeShots writes shots of the given lengths for the fluorescence, each with controls of its own.
func (u *user) writeShots(name string, first int, lengths ...int) string {
	var table strings.Builder
	table.WriteString("shot,ux,uy,light_i,light_q\n")
	for i, steps := range lengths {
		random := rand.New(rand.NewPCG(uint64(first+i), 0))
		for range steps {
			fmt.Fprintf(&table, "%d,%d,0.5,%.4f,%.4f\n", first+i, (first+i)%3, random.NormFloat64()/10, random.NormFloat64()/10)
		}
	}
	return u.write(name, table.String())
}

func TestShotsSideBySideEqualEachAlone(t *testing.T) {
	u, lengths := newUser(t), make([]int, 70)
	for i := range lengths {
		lengths[i] = 5 + i*7%11
	}
	lengths[40] = 52_000 // too long for a batch
	u.writeShots("all.csv", 1, lengths...)
	args := []string{"filter", fluorescence, "all.csv", "--smooth", "--set", "channel.light.bandwidth=50"}
	u.env = append(u.env, "GOMAXPROCS=1")
	all := u.run(args...)
	u.env = append(u.env, "GOMAXPROCS=5")
	if u.run(args...).stdout != all.stdout {
		t.Error("the table depends on the number of cores")
	}
	rows, finals := all.rows(), u.run(append(args, "--last")...).rows()
	for i, steps := range lengths {
		own, before := rows[:steps+1], cell(rows[0], "loglik")
		if i > 0 && !(math.Abs(before-cell(finals[i-1], "loglik")) < 1e-6) {
			t.Fatalf("the log likelihood does not run on into shot %d", i+1)
		}
		wantSameRows(t, finals[i:i+1], own[steps:], 0)
		if slices.Contains([]int{0, 31, 39, 41, 69}, i) {
			args[2] = u.writeShots("one.csv", i+1, steps)
			wantSameRows(t, own, u.run(args...).rows(), before)
		}
		rows = rows[steps+1:]
	}
}

func wantSameRows(t *testing.T, got, want []map[string]string, logLikBefore float64) {
	t.Helper()
	for i, row := range want {
		for column := range row {
			difference := cell(got[i], column) - cell(row, column)
			if column == "loglik" {
				difference -= logLikBefore
			}
			if column != "shot" && got[i][column] != row[column] && !(math.Abs(difference) < 1e-6) {
				t.Fatalf("%s differs: got %v, want %v", column, got[i], row)
			}
		}
	}
}

// formOf returns the type and the shape of an array in an NPZ file.
func formOf(t *testing.T, path, name string) string {
	t.Helper()
	archive, err := zip.OpenReader(path)
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	npy, _ := fs.ReadFile(archive, name+".npy")
	return string(bytes.Join(regexp.MustCompile(`'descr': '(.*?)'.*?\((.*?)\)`).FindSubmatch(npy)[1:], []byte(" ")))
}

func TestFilterWritesOneShotARow(t *testing.T) {
	u := newUser(t)
	args := []string{"filter", fluorescence, u.writeShots("shots.csv", 1, 3, 1, 2)}
	rows := u.run(args...).rows()
	u.run(append(args, "--out", "all.npz", "--state")...)
	u.run(append(args, "--out", "last.npz", "--state", "--last")...)
	u.run("master", fluorescence, "--steps", "6", "--out", "mean.npz", "--state")
	for name, want := range map[string]string{
		"all step": "<i8 3,4,", "all light_q": "<f8 3,4,", "all rho": "<c16 3,4,2,2,",
		"last y": "<f8 3,", "last rho": "<c16 3,2,2,", "mean purity": "<f8 7,", "mean rho": "<c16 7,2,2,",
	} {
		file, array, _ := strings.Cut(name, " ")
		if got := formOf(t, filepath.Join(u.dir, file+".npz"), array); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
	ys := readFloats(t, u.dir+"/all.npz", "y")
	rho := readFloats(t, u.dir+"/all.npz", "rho")
	for i, row := range []int{0, 1, 2, 3, 4, 5, -1, -1, 6, 7, 8, -1} {
		y, below := ys[i], rho[8*i+5] // y = 2·Im ρ_ge
		if row < 0 && !math.IsNaN(y) || row >= 0 && (y != cell(rows[row], "y") || !(math.Abs(y-2*below) < 1e-15)) {
			t.Errorf("item %d: y is %v, and Im ρ_ge %v", i, y, below)
		}
	}
}

func TestAnImpossibleShotEndsTheTable(t *testing.T) {
	u := newUser(t)
	u.write("clicks.csv", "0,1,0\n0,0,0\n1,0,1\n0,0,1\n")
	got := u.exits(2, "filter", "emission", "clicks.csv", "--shots")
	if got.says("step 3 of shot 3", "line 3", "dark_rate"); len(got.rows()) != 4+4+3 {
		t.Errorf("got\n%s", got.stdout)
	}
}

// With no drift, the weight of each value is its own filter's likelihood of all the shots.
func TestTrackingCarriesOnFromShotToShot(t *testing.T) {
	u := newUser(t)
	u.write("cavity.toml", strings.Replace(drivenCavity, "0.1*a", "i*a", 1))
	u.write("shots.csv", strings.Repeat(strings.Repeat("0.2,-0.1,", 8)+"0.1\n", 3))
	final := func(settings ...string) map[string]string {
		args := []string{"filter", "cavity.toml", "shots.csv", "--shots", "--last"}
		for _, s := range settings {
			args = append(args, "--set", s)
		}
		return u.run(args...).rows()[2]
	}
	odds := math.Exp(cell(final("params.drive=1"), "loglik") - cell(final("params.drive=0"), "loglik"))
	if got := cell(final("track.drive={min=0,max=1,points=2}"), "drive_mean"); !(math.Abs(got-odds/(1+odds)) < 1e-4) {
		t.Errorf("got %v, want %v", got, odds/(1+odds))
	}
	u.exits(2, "filter", "cavity.toml", "shots.csv", "--shots", "--smooth", "--set", "track.drive={min=0,max=1,points=2}").says("[track]")
}
