package tui

import (
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

var update = flag.Bool("update", false, "rewrite the golden screens and the table of keys in the docs")

func golden(t *testing.T, path, got string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if want, _ := os.ReadFile(path); string(want) != got {
		t.Errorf("%s differs; if that is meant, run go test ./tui -update\n%s", path, got)
	}
}

func withMarks(s *feed.Snapshot) {
	s.Events = append(slices.Clone(s.Events),
		engine.Event{Step: 2400, Kind: engine.MarkEvent, Text: "door opened"},
		engine.Event{Step: 3300, Kind: engine.ControllerEvent, Text: "controller changed: lyapunov → dp", Controller: &engine.ControllerInfo{Name: "dp"}})
}

func TestGoldenScreens(t *testing.T) {
	demo := newStill(t, 4000, "demo")
	series := feed.SeriesOf(demo.About().Experiment)
	showing := func(adjust func(*feed.Snapshot)) *still { return &still{Live: demo.Live, adjust: adjust} }
	for name, c := range map[string]struct {
		options Options
		size    Size
		keys    string
	}{
		"live-80x24":  {},
		"live-120x40": {options: Options{Source: showing(withMarks)}, size: Size{120, 40}},
		"live-200x60": {options: Options{Source: showing(withMarks)}, size: Size{200, 60}},
		"ascii":       {options: Options{ASCII: true}},
		"too-small":   {size: Size{50, 10}},
		"counting":    {options: Options{Source: newStill(t, 4000, "emission", "model.L3=sx", "model.unit=us")}},
		"analog":      {options: Options{Source: newStill(t, 4000, "demo", "detector.kind=analog", "plant.params.g=4")}},
		"photon-box":  {options: Options{Source: newStill(t, 1000, vectors.Path("feedback", "photon-box.toml"))}},
		"bit-flip":    {options: Options{Source: newStill(t, 1000, vectors.Path("feedback", "bit-flip.toml"))}, size: Size{120, 40}},
		"shots":       {options: Options{Source: newStillShots(t, 6200, 300, vectors.Experiment(t, "dispersive"))}},
		"spectrum":    {keys: "5"},
		"sphere":      {keys: "1 l l k"},
		"zoomed":      {keys: "4 + + + + +"},
		"help":        {options: Options{Library: fakeLibrary{}}, keys: "?"},
		"picker":      {keys: "c"},
		"parameters":  {keys: "p down ctrl+u -1 enter"},
		"browser":     {options: Options{Library: fakeLibrary{}}, keys: "b"},
		"replay":      {options: Options{Source: &stillTape{run: showing(withMarks), length: 4000}}, keys: "0 ]"},
		"solving": {options: Options{Source: showing(func(s *feed.Snapshot) {
			s.Status.Preparing = &engine.Preparation{Name: "dp", Fraction: 0.4, Doing: "solving on the disc"}
		})}},
		"shadow": {options: Options{Source: showing(func(s *feed.Snapshot) {
			s.Status.Shadow, s.Status.ShadowDifference = &engine.ControllerInfo{Name: "dp"}, map[string]float64{"u": 5.25}
			for i := range s.Columns {
				s.Columns[i][series.Index(feed.Shadow, 0)].Add(-6 * s.Columns[i][series.Index(feed.Observed, 2)].Mean())
			}
		})}},
		"alarm-disarmed-remote": {options: Options{
			Remote: &Remote{Actor: engine.Actor{Name: "laptop SHA256:x"}, Attached: func() []string { return []string{"bench", "laptop"} }},
			Source: showing(func(s *feed.Snapshot) {
				s.Status.Hardware, s.Status.Armed, s.Status.Operator = true, false, "bench SHA256:y"
				s.Status.Alarms = []engine.Alarm{{Text: "controller mine failed at step 4000", Log: []string{"panic: oops", "a", "b", "c", "main.go:12"}}}
			}),
		}},
	} {
		if c.options.Source == nil {
			c.options.Source = demo
		}
		if c.size == (Size{}) {
			c.size = Size{80, 24}
		}
		m := open(t, c.options, c.size.Width, c.size.Height)
		m.keys(c.keys)
		golden(t, "testdata/"+name+".txt", m.View()+"\n")
	}
}

func TestGoldenPlots(t *testing.T) {
	var x, y, low, high []float64
	disc := make([][]float64, 40)
	for i := range 40 {
		v := math.Sin(float64(i) / 6)
		x, y, low, high = append(x, float64(i)/10), append(y, v), append(low, v-0.5), append(high, v+0.5)
		for j := range 40 {
			if disc[i] = append(disc[i], float64(i+j)); math.Hypot(float64(i)-19.5, float64(j)-19.5) > 20 {
				disc[i][j] = math.NaN()
			}
		}
	}
	heat := figure.Panel{XLabel: "x", YLabel: "z", Heat: &figure.Heat{Name: "value", Values: disc}}
	var out strings.Builder
	for _, panels := range [][]figure.Panel{{{XLabel: "t", YLabel: "z", Series: []figure.Series{{Name: "mean", X: x, Y: y, Low: low, High: high}}}, {}}, {heat, heat}} {
		if err := Plot(&out, figure.Figure{Title: "a title", Panels: panels}, false); err != nil {
			t.Fatal(err)
		}
	}
	golden(t, "testdata/plots.txt", out.String())
}

func TestTheDocsListTheKeys(t *testing.T) {
	const path, heading = "../docs/console.md", "## Keys\n"
	places := []struct {
		scopes scope
		name   string
	}{
		{everywhere, "Everywhere"}, {inPanels | inLists, "Except while typing"}, {inPanels, "Live and in replay"}, {inLive, "Live"},
		{inReplay, "In replay"}, {inPicker, "Picking a controller"},
	}
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	prose, _, _ := strings.Cut(string(page), heading)
	table := prose + heading + "\nLists and forms show their keys at the foot of the screen.\n\n| Where | Keys |\n|---|---|\n"
	for _, place := range places {
		var keys []string
		for _, b := range bindings() {
			if b.scopes == place.scopes {
				keys = append(keys, fmt.Sprintf("`%s` %s", b.label, b.help))
			}
		}
		table += fmt.Sprintf("| %s | %s |\n", place.name, strings.Join(keys, "<br>"))
	}
	golden(t, path, table)
}
