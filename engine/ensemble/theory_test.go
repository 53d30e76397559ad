package ensemble_test

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// meanIs allows four standard errors. Until a rare click has happened on some
// path the deviation says nothing of it, so it allows a few paths' worth too.
func meanIs(t *testing.T, p ensemble.Point, paths int64, want quantum.Bloch) {
	t.Helper()
	n := float64(paths)
	at := fmt.Sprintf(" at step %d", p.Step)
	near(t, "x"+at, p.Mean.X, want.X, max(4*p.SD.X/math.Sqrt(n), 8/n))
	near(t, "y"+at, p.Mean.Y, want.Y, max(4*p.SD.Y/math.Sqrt(n), 8/n))
	near(t, "z"+at, p.Mean.Z, want.Z, max(4*p.SD.Z/math.Sqrt(n), 8/n))
}

func TestMeanPathMeetsTheMasterVectors(t *testing.T) {
	statistical(t)
	tables, _ := filepath.Glob(vectors.Path("filter", "*", "master.csv"))
	if len(tables) == 0 {
		t.Fatal("no vectors")
	}
	for _, table := range tables {
		dir := filepath.Dir(table)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			record := vectors.Rows(t, filepath.Join(dir, "record.csv"))
			c := config(vectors.Experiment(t, filepath.Join(dir, "experiment.toml")), 10_000, int64(len(record)))
			r := run(t, c, ensemble.Controller{Schedule: func(step int64) float64 { return record[step-1]["u"] }})
			for _, row := range vectors.Rows(t, table) {
				meanIs(t, r.Path[int(row["step"])], c.Paths, quantum.Bloch{X: row["x"], Y: row["y"], Z: row["z"]})
			}
		})
	}
}

func TestMeanPathIsTheMasterEquationForEachDetector(t *testing.T) {
	statistical(t)
	for _, kind := range []string{"homodyne", "counting", "analog"} {
		for _, efficiency := range []string{"1", "0.4"} {
			t.Run(kind+"/"+efficiency, func(t *testing.T) {
				e := vectors.Experiment(t, "controlled", "detector.kind="+kind, "detector.efficiency="+efficiency, "detector.phase=0.4",
					"model.L2=i*sm + 0.5*sz", "model.L3=u*sx + 0.7*sz", "model.T1=3", "model.initial=[0.6,0,0.8]", "model.dt=0.005")
				c, drive := config(e, 4000, 300), func(step int64) float64 { return 2 * math.Cos(float64(step)/50) }
				r, master := run(t, c, ensemble.Controller{Schedule: drive}), quantum.NewFilter(e.Model, e.Initial.State())
				for step := int64(1); step <= c.Steps; step++ {
					if err := master.Update(drive(step), math.NaN()); err != nil {
						t.Fatal(err)
					}
					if step%50 == 0 {
						meanIs(t, r.Path[step], c.Paths, master.State().Bloch())
					}
				}
				if r.Z.SD < 0.05 {
					t.Errorf("the paths hardly differ (deviation %g), so nothing was measured", r.Z.SD)
				}
			})
		}
	}
}

func TestEmissionClicksOnceAtAGeometricTime(t *testing.T) {
	statistical(t)
	e := vectors.Experiment(t, "emission")
	c := config(e, 4000, 900)
	r := run(t, c, off)
	for _, step := range []int{30, 150, 300, 600, 900} {
		// Every path is at a pole, so this is also the chance of no click so far.
		excited, p := math.Pow(math.Cos(math.Sqrt(e.Model.Dt)), 2*float64(step)), r.Path[step]
		near(t, "z + 1", p.Mean.Z+1, 2*excited, 4*2*math.Sqrt(excited*(1-excited)/float64(c.Paths)))
		near(t, "the variance of z", p.SD.Z*p.SD.Z*float64(c.Paths-1)/float64(c.Paths), 1-p.Mean.Z*p.Mean.Z, 1e-12)
	}
	near(t, "clicks", r.Clicks.Mean, (1-r.Z.Mean)/2, 1e-12)

	if r = run(t, config(e, 500, 6000), off); *r.Clicks != (ensemble.Estimate{Mean: 1}) {
		t.Errorf("clicks after 20 lifetimes: %+v", *r.Clicks)
	}
}

func TestDispersiveMeasurementCollapsesByTheBornRule(t *testing.T) {
	statistical(t)
	c := config(vectors.Experiment(t, "dispersive", "model.initial=[0.8,0,0.6]"), 4000, 4000)
	r := run(t, c, off)
	for _, step := range []int{10, 100, 1000, 4000} {
		p := r.Path[step]
		near(t, "z, a martingale", p.Mean.Z, 0.6, 4*p.SD.Z/math.Sqrt(float64(c.Paths)))
	}
	down, up := r.Distribution.Z[0], r.Distribution.Z[ensemble.Bins-1]
	if down+up != c.Paths {
		t.Errorf("not all paths have collapsed: %v", r.Distribution.Z)
	}
	near(t, "the share at z = 1", float64(up)/float64(c.Paths), 0.8, 4*math.Sqrt(0.8*0.2/float64(c.Paths)))
}

func TestCountingADispersiveProbeTellsNothingAboutZ(t *testing.T) {
	e := vectors.Experiment(t, "dispersive", "model.initial=[0.8,0,0.6]", "detector.kind=counting")
	r := run(t, config(e, 1000, 900), off)
	near(t, "z", r.Z.Mean, 0.6, 1e-12)
	near(t, "the deviation of z", r.Z.SD, 0, 1e-12)
	near(t, "clicks", r.Clicks.Mean, 900*math.Pow(math.Sin(math.Sqrt(e.Model.Dt)), 2), 4*r.Clicks.StdErr)
}

func TestSteadyClickRateIsFourNinths(t *testing.T) {
	statistical(t)
	// The steady state of this drive has y = 4/9 and z = −1/9.
	e := vectors.Experiment(t, "emission", "model.L3=sx", "model.dt=0.001", `model.initial=[0, "4/9", "-1/9"]`)
	r := run(t, config(e, 4000, 5000), off)
	near(t, "clicks in five units of time", r.Clicks.Mean, 5*4./9, 4*r.Clicks.StdErr)
	near(t, "y", r.Y.Mean, 4./9, 4*r.Y.StdErr)
}

func TestControlledAtomStaysOnItsCircle(t *testing.T) {
	c := config(vectors.Experiment(t, "controlled", "model.initial=[1,0,0]", "control.safe=5"), 1000, 900)
	r := run(t, c, off)
	for _, p := range r.Path {
		meanSquare := p.Mean.Dot(p.Mean) + p.SD.Dot(p.SD)*float64(c.Paths-1)/float64(c.Paths)
		if math.Abs(meanSquare-1) > 1e-11 || p.Mean.Y != 0 || p.SD.Y != 0 {
			t.Fatalf("off the circle: %+v", p)
		}
	}
	// A positive u lowers θ from π/2, at the rate 2u.
	near(t, "z after a step", r.Path[1].Mean.Z, math.Sin(2*5./300), 4*r.Path[1].SD.Z/math.Sqrt(float64(c.Paths)))
}

func TestPredictionThroughADelayLowersTheCost(t *testing.T) {
	statistical(t)
	cost := func(overrides ...string) ensemble.Estimate {
		return *run(t, config(vectors.Experiment(t, "dp-energy", overrides...), 300, 900), bangBang(4)).Cost
	}
	prompt, predicted, stale := cost(), cost("control.delay=30"), cost("control.delay=30", "control.predict=false")
	for _, pair := range [][2]ensemble.Estimate{{prompt, predicted}, {predicted, stale}} {
		if better, worse := pair[0], pair[1]; worse.Mean-better.Mean < 4*math.Hypot(better.StdErr, worse.StdErr) {
			t.Errorf("with no delay %+v, predicted %+v, not predicted %+v", prompt, predicted, stale)
		}
	}
}

func TestResultsAreThePlantsNotTheFilters(t *testing.T) {
	e := vectors.Experiment(t, "emission", "plant.params.g=3")
	r := run(t, config(e, 2000, 100), law(func(ensemble.Input) float64 { return 0 }).controller())
	near(t, "z + 1", r.Z.Mean+1, 2*math.Pow(math.Cos(math.Sqrt(3*e.Model.Dt)), 200), 4*r.Z.StdErr)
}
