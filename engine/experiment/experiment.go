// Package experiment reads experiment files: the system, its measurements, the
// limits on its controls, the cost, the controller and the device of one
// experiment. The format is described in docs/experiments.md.
package experiment

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/text"
)

// Experiment is a checked experiment. Treat it as read-only, and derive a
// changed one by [Experiment.With].
type Experiment struct {
	Name   string             // of the preset or the file
	Params map[string]float64 // the named constants
	Unit   string             // of model time: "s", "ms", "us", "ns", or "" if not given

	System      *quantum.System // what the filter and the controller believe
	Subsystems  []Subsystem     // in tensor order
	Inputs      []Input
	Outputs     []Output
	Observables []Observable
	// Tracked names the parameter on each axis of System.Grid. Each has two of the
	// Observables, NAME_mean and NAME_sd, which come before any fidelity.
	Tracked []string
	// TargetProjector projects onto cost.target, and is zero if there is none.
	TargetProjector quantum.Operator
	Objective       *Objective // nil if the experiment has none
	Steps           int        // the horizon k, and the usual length of a run

	Control    Control
	Controller Controller
	Plant      Plant
	Device     Device
	Warnings   []string // what is allowed, but probably not meant

	// Model and Cost restate a two-level atom in the paper's form, with one control
	// and one detector. They are nil for any other experiment.
	Model   *quantum.Model
	Cost    *Cost         // nil too if there is no objective
	Initial quantum.Bloch // of any system with two levels

	doc                 document
	constants           map[string]float64
	plain               map[string]any
	observed, topLevels *quantum.Observables
	t1, t2              float64
}

// Control holds the delay of all the controls, and the limits of the first.
type Control struct {
	Min, Max float64
	Safe     float64 // the output whenever no controller gives a valid answer
	Delay    int     // steps between choosing u and its taking effect
	Predict  bool    // give the controller the state forecast through that delay
}

// Clamp limits u to the actuator's range.
func (c Control) Clamp(u float64) float64 { return min(max(u, c.Min), c.Max) }

// Cost scores a run by J = Σ Tr(ρ_{l−1} Running(u_l)) dt + Tr(ρ_k Terminal).
type Cost struct {
	Running  func(u float64) quantum.Op
	Terminal quantum.Op
	Steps    int // the horizon k
}

// Off is the controller name that stands for no controller.
const Off = "off"

// Controller picks a controller plugin.
type Controller struct {
	Name   string         // a name, a path, or Off
	Params map[string]any // as TOML values; the plugin says what it takes
}

// Plant is the truth in a simulation. Its System and Model are the experiment's
// own unless the file has a [plant] section.
type Plant struct {
	Model   *quantum.Model
	Initial quantum.Bloch
	System  *quantum.System
}

// Device names the instrument, and calibrates its first input and output:
//
//	dy = (reading − InputOffset) × InputScale
//	volts = OutputOffset + OutputScale × u
type Device struct {
	URL                       string
	InputOffset, InputScale   float64
	OutputOffset, OutputScale float64
}

var unitSeconds = map[string]float64{"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

// StepSeconds returns the length of a step in seconds, or 0 if the model has
// no unit.
func (e *Experiment) StepSeconds() float64 { return e.System.Dt * unitSeconds[e.Unit] }

// Relaxation returns model.T1 and model.T2, where 0 stands for one that is not set.
func (e *Experiment) Relaxation() (t1, t2 float64) { return e.t1, e.t2 }

// Constants returns what [Number] and [State] need to read an expression as the
// file's own are read: the parameters, and the unit of time. It must not be changed.
func (e *Experiment) Constants() map[string]float64 { return e.constants }

// maxFileBytes has room for several full matrices of the largest system.
const maxFileBytes = 16 << 20

// Load reads a preset or a file, and applies overrides of the form key=value.
func Load(presetOrPath string, overrides ...string) (*Experiment, error) {
	if source, err := Preset(presetOrPath); err == nil && !hidesPreset(presetOrPath) {
		return Parse(presetOrPath, source, overrides...)
	}
	source, err := readFile(presetOrPath)
	if err != nil {
		return nil, fault.Input(err)
	}
	doc, err := parseDocument(presetOrPath, source)
	if err != nil {
		return nil, err
	}
	if doc.dir, err = filepath.Abs(filepath.Dir(presetOrPath)); err != nil {
		return nil, err
	}
	return build(strings.TrimSuffix(filepath.Base(presetOrPath), ".toml"), doc, overrides)
}

func readFile(path string) (string, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%q is neither a file nor a preset: %s", path, text.Suggest(path, Presets()))
	} else if err != nil {
		return "", err
	}
	defer file.Close()
	decoded, _ := text.Decode(file)
	source, err := io.ReadAll(io.LimitReader(decoded, maxFileBytes+1))
	switch {
	case err != nil:
		return "", fmt.Errorf("%w: name an experiment file or a preset", err)
	case len(source) > maxFileBytes || slices.Contains(source, 0):
		return "", fmt.Errorf("%s is not an experiment file, which is TOML text of at most 16 MiB: `qconsole preset demo` prints one to start from", path)
	}
	return string(source), nil
}

// Parse reads an experiment from TOML text, and applies overrides as Load does.
func Parse(name, source string, overrides ...string) (*Experiment, error) {
	doc, err := parseDocument(name, source)
	if err != nil {
		return nil, err
	}
	return build(name, doc, overrides)
}

// With returns the experiment with overrides of the form key=value applied.
// A value that is not TOML is a string. Naming another controller drops the
// parameters of the present one.
func (e *Experiment) With(overrides ...string) (*Experiment, error) {
	return build(e.Name, e.doc, overrides)
}

// Blame turns a problem with a dotted key's value into an error that says
// where the key was set.
func (e *Experiment) Blame(key string, problem error) error {
	return e.doc.blame(canonical(key), problem)
}

// Path resolves a path given as the value of a dotted key. In a file, a
// relative path starts from that file's folder.
func (e *Experiment) Path(key, path string) string {
	if e.doc.dir == "" || e.doc.entries[key].line == 0 || isRooted(path) {
		return path
	}
	return filepath.Join(e.doc.dir, path)
}

// isRooted is filepath.IsAbs, and on Windows also takes \data and D:data.
func isRooted(path string) bool {
	return strings.HasPrefix(filepath.ToSlash(path), "/") || filepath.VolumeName(path) != ""
}

// Target returns the state of a two-level system that the target or else the
// cost favours, if either favours one that stays the same.
func (e *Experiment) Target() (quantum.Bloch, bool) {
	if e.Objective == nil || len(e.System.Initial) != 4 {
		return quantum.Bloch{}, false
	}
	slope := func(cost quantum.Operator, t float64) quantum.Bloch {
		_, v := asOp(operator.Operator(cost).At(append([]float64{t}, e.SafeOutputs()...))).Pauli()
		return v
	}
	for _, cost := range []quantum.Operator{e.TargetProjector.Scale(-1), e.Objective.Running, e.Objective.Terminal} {
		if v := slope(cost, e.System.Dt/2); v.Length() > 1e-12 && !math.IsInf(v.Length(), 0) {
			later := slope(cost, e.System.Dt*(1+float64(e.Steps)/math.Pi))
			if v.Dot(later) < (1-1e-9)*v.Length()*later.Length() {
				break // it moves, as in tracking an oscillation
			}
			return v.Scale(-1 / v.Length()), true
		}
	}
	return quantum.Bloch{}, false
}
