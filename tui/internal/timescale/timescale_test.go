package timescale

import (
	"math"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func TestThePapersPresetsTakeAUnitOfTimeASecond(t *testing.T) {
	for _, name := range []string{"demo", "emission", "dispersive", "controlled", "lyapunov", "dp-energy", "dp-tilted"} {
		if e := vectors.Experiment(t, name); Of(e).Pace() != 1/e.System.Dt {
			t.Errorf("%s takes %g steps a second", name, Of(e).Pace())
		}
	}
}

func TestScalesMatchTheirClosedForms(t *testing.T) {
	near := func(what string, got, want float64) {
		if !(math.Abs(got/want-1) < 1e-9) {
			t.Errorf("%s is %g steps, want %g", what, got, want)
		}
	}
	rabi := Of(vectors.Experiment(t, "dispersive", "model.dt=1e-9", "params.g=2e5", "detector.efficiency=0.5", "model.L3=pi*3e6*sx + 1e7"))
	near("a Rabi period", rabi.Period, 1/(3e6*1e-9))
	near("its decay", rabi.Decay, 1/(2e5*1e-9))
	near("its measurement", rabi.Measure[0], 2/(2e5*1e-9))
	near("its pace", rabi.Pace(), rabi.Period)
	for _, levels := range []string{"8", "64"} {
		mode := Of(vectors.Experiment(t, vectors.Path("feedback", "cooling.toml"), "system.beam.levels="+levels))
		near("a mode's period", mode.Period, 2*math.Pi/0.02)
	}
}

func TestThePaceDoesNotDependOnTheUnit(t *testing.T) {
	inSeconds := Of(vectors.Experiment(t, "demo", "model.dt=1e-6/300", "params.g=1e6", "model.T1=20e-6")).Pace()
	if inSeconds < 250 || inSeconds > 300 {
		t.Errorf("the demo in seconds takes %g steps a second, where it takes 300 in microseconds", inSeconds)
	}
	if still := Of(vectors.Experiment(t, "dispersive", "model.dt=1e-9", "params.g=0")).Pace(); still != 10_000 {
		t.Errorf("a model in which nothing happens takes %g steps a second", still)
	}
}
