package optimal

import (
	"cmp"
	"errors"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Horizon says over what time the cost is counted.
type Horizon string

// The horizons.
const (
	Finite     Horizon = "finite"     // cost.steps steps, then the terminal cost
	Discounted Horizon = "discounted" // for ever, weighted by e^(−discount·t)
	Average    Horizon = "average"    // per unit time, in the long run
)

// RiskForm says whose exponential a risk-sensitive law minimises the mean of.
type RiskForm string

// The forms of risk.
const (
	// Operator is James's time-ordered exponential of the cost's operators. Its
	// law acts on an information state, which is not the filter's.
	Operator RiskForm = "operator"
	// Realised is e^(risk·J), for the cost J that a run is scored by. Its law acts
	// on the filter's state.
	Realised RiskForm = "realised"
)

// Request asks for a policy. Only the experiment must be given.
type Request struct {
	Experiment *experiment.Experiment
	Settings
	// Starts are states that the policy must cover, besides the initial one.
	Starts []quantum.Bloch
	// Unsampled says that the policy will also be handed states that have taken
	// steps with no sample, as on hardware. A forecast through control.delay
	// is such a state, and is allowed for anyway.
	Unsampled bool
	Cache     *Cache
	Progress  func(fraction float64, doing string)
}

// Settings are the dp controller's parameters. Zero asks for the default.
type Settings struct {
	Grid      int64 // nodes in all; the default depends on the region
	Controls  int   // evenly spaced, ends included; likewise
	Horizon   Horizon
	Discount  float64 // a rate; 1 by default
	Risk      float64
	RiskForm  RiskForm
	Tolerance float64 // of an infinite horizon, relative to the running cost's range over the states
}

// DefaultTolerance is the default of Settings.Tolerance.
const DefaultTolerance = 1e-6

// SettingsFrom reads the dp controller's checked parameter values. The error is
// a [*param.Error].
func SettingsFrom(values map[string]any) (Settings, error) {
	var s Settings
	s.Grid, _ = values["grid"].(int64)
	controls, _ := values["controls"].(int64)
	horizon, _ := values["horizon"].(string)
	s.Controls, s.Horizon = int(controls), Horizon(horizon)
	s.Risk, _ = values["risk"].(float64)
	form, _ := values["risk_form"].(string)
	s.RiskForm = RiskForm(form)
	s.Tolerance, _ = values["tolerance"].(float64)
	var discounts bool
	s.Discount, discounts = values["discount"].(float64)
	refuse := func(name, why string) (Settings, error) { return s, &param.Error{Name: name, Err: errors.New(why)} }
	switch {
	case s.Horizon != Discounted && s.Discount != 0:
		return refuse("discount", `it belongs to horizon = "discounted": set that, or remove the discount`)
	case s.Horizon == Discounted && discounts && s.Discount == 0:
		return refuse("discount", `at a rate of 0 the cost never stops growing: give a positive rate, or set horizon = "average"`)
	case s.Horizon == Discounted && s.Risk != 0:
		return refuse("risk", `a discounted risk-sensitive cost has no stationary optimal law: `+
			`remove risk, or set horizon to "finite" or "average"`)
	}
	return s, nil
}

// Tilt returns the risk by which the information state is weighted. At 0, that
// state is the filter's.
func (s Settings) Tilt() float64 {
	if s.RiskForm == Realised {
		return 0
	}
	return s.Risk
}

// withDefaults fills in what was left open, for a state that lives on set.
func (s Settings) withDefaults(set setKind) Settings {
	s.Grid = cmp.Or(s.Grid, [...]int64{circleSet: 100_000, discSet: 128 * 32, ballSet: 48 * 25 * 12}[set])
	s.Controls = cmp.Or(s.Controls, [...]int{circleSet: 401, discSet: 81, ballSet: 41}[set])
	s.Horizon = cmp.Or(s.Horizon, Finite)
	s.RiskForm = cmp.Or(s.RiskForm, Operator)
	s.Tolerance = cmp.Or(s.Tolerance, DefaultTolerance)
	if s.Horizon == Discounted {
		s.Discount = cmp.Or(s.Discount, 1)
	}
	return s
}

// evenControls returns n evenly spaced controls, in order of preference in a tie:
// the smallest first, and the positive one before the negative.
func evenControls(limits experiment.Control, n int) []float64 {
	controls := make([]float64, n)
	for j := range controls {
		controls[j] = limits.Clamp((limits.Min*float64(n-1-j) + limits.Max*float64(j)) / float64(n-1))
	}
	slices.SortFunc(controls, func(a, b float64) int {
		return cmp.Or(cmp.Compare(max(a, -a), max(b, -b)), cmp.Compare(b, a))
	})
	return slices.Compact(controls)
}
