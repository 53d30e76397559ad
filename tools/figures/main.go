// Command figures redraws the pictures of docs/optimal-control.md. All their
// numbers come from running qconsole. `make figures` runs it.
//
//	go run ./tools/figures QCONSOLE FOLDER
package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"image"
	"image/png"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/tools/internal/smallpng"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: figures QCONSOLE FOLDER")
	}
	if err := redraw(os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func redraw(binary, folder string) error {
	scratch, err := os.MkdirTemp("", "qconsole-figures")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	q := qconsole{binary, scratch}
	const mixed = " --set model.initial=mixed"
	for name, draw := range map[string]drawing{
		"master":            q.decay,
		"emission-counting": q.paths("Spontaneous emission, by photon counting", 5, record, "emission --steps 1500"+mixed),
		"emission-homodyne": q.paths("Spontaneous emission, by homodyne detection", 5, record,
			"emission --steps 1500 --set detector.kind=homodyne"+mixed),
		"dispersive": q.paths("Dispersive interaction, by homodyne detection", 3, record, "dispersive --steps 900"+mixed),
		"lyapunov":   q.paths("Lyapunov feedback from the ground state", 5, control, "lyapunov --steps 1500"),
		"dp-energy":  q.policy("dp-energy"),
		"dp-tilted":  q.policy("dp-tilted"),
		"demo":       q.policy("demo"),
	} {
		drawn, err := draw()
		var picture image.Image
		if err == nil {
			picture, err = png.Decode(bytes.NewReader(drawn))
		}
		if err == nil {
			err = smallpng.Write(filepath.Join(folder, name+".png"), picture)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// drawing returns a PNG.
type drawing func() ([]byte, error)

// qconsole is the command, with a folder for the files that it writes.
type qconsole struct{ binary, scratch string }

// run returns the standard output of a command line, followed by any paths.
func (q qconsole) run(line string, paths ...string) ([]byte, error) {
	var messages bytes.Buffer
	cmd := exec.Command(q.binary, append(strings.Fields(line), paths...)...)
	cmd.Stderr = &messages
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("qconsole %s: %w\n%s", line, err, &messages)
	}
	return out, nil
}

// table holds a CSV's columns by name, with NaN where there is no number.
type table map[string][]float64

func (q qconsole) table(line string, paths ...string) (table, error) {
	out, err := q.run(line, paths...)
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
	if err != nil {
		return nil, err
	}
	t := table{}
	for _, row := range rows[1:] {
		for i, name := range rows[0] {
			v, err := strconv.ParseFloat(row[i], 64)
			if err != nil {
				v = math.NaN()
			}
			t[name] = append(t[name], v)
		}
	}
	return t, nil
}

func (q qconsole) policy(preset string) drawing {
	return func() ([]byte, error) {
		path := filepath.Join(q.scratch, "policy.png")
		if _, err := q.run("solve "+preset+" --no-cache --out", path); err != nil {
			return nil, err
		}
		return os.ReadFile(path)
	}
}

func (q qconsole) decay() ([]byte, error) {
	master, err := q.table("master emission --steps 1500")
	if err != nil {
		return nil, err
	}
	mean, err := q.table("ensemble emission --steps 1500 --paths 1000 --seed 1 --out -")
	if err != nil {
		return nil, err
	}
	return render("Spontaneous emission, unobserved", figure.Panel{XLabel: "t", YLabel: "z", Series: []figure.Series{
		{Name: "mean of 1000 paths", Colour: figure.X, X: mean["t"], Y: mean["z"]},
		{Name: "master equation", Colour: figure.Z, X: master["t"], Y: master["z"]},
	}})
}

// signal picks what is drawn beneath a run's z.
type signal func(table) (label string, values []float64)

// The first control is in effect from t = 0, though row 0 has none.
func control(t table) (string, []float64) {
	t["u"][0] = t["u"][1]
	return "control u", t["u"]
}

func record(t table) (string, []float64) {
	sums := make([]float64, len(t["dy"]))
	for l := 1; l < len(sums); l++ {
		sums[l] = sums[l-1] + t["dy"][l]
	}
	return "integrated record Y", sums
}

// paths draws the runs with the seeds 1 to n.
func (q qconsole) paths(title string, n int, beneath signal, experiment string) drawing {
	return func() ([]byte, error) {
		top, bottom := figure.Panel{YLabel: "filtered z", YMin: -1, YMax: 1}, figure.Panel{XLabel: "t"}
		recording := filepath.Join(q.scratch, "run.qrec")
		for i := range n {
			_ = os.Remove(recording) // left by the previous run, if any
			if _, err := q.run(fmt.Sprintf("run %s --headless --seed %d --record", experiment, i+1), recording); err != nil {
				return nil, err
			}
			t, err := q.table("export", recording)
			if err != nil {
				return nil, err
			}
			path := figure.Series{Colour: figure.Colour(i), X: t["t"], Y: t["z"]}
			top.Series = append(top.Series, path)
			bottom.YLabel, path.Y = beneath(t)
			bottom.Series = append(bottom.Series, path)
		}
		return render(title, top, bottom)
	}
}

func render(title string, panels ...figure.Panel) ([]byte, error) {
	var picture bytes.Buffer
	err := figure.Figure{Title: title, Panels: panels}.Write(&picture, "png")
	return picture.Bytes(), err
}
