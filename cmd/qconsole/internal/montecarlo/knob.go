package montecarlo

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

const (
	maxKnobs = 16
	// A positive range with ends so far apart is searched on a logarithmic scale.
	logarithmicRatio = 30
	// resolution is the fewest values that a range is cut into. They are round
	// numbers, so that the one that was tried is the one to paste.
	resolution = 200
)

// knob is one number that a tuning may turn.
type knob struct {
	key       string // as typed
	table     string // "controller" or "params"
	name      string // in that table
	low, high float64
	unit      string
	whole     bool
	start     float64 // in that unit; NaN if the controller works it out
}

// parseKnobs reads the flags --vary, each KEY=MIN:MAX,…
func parseKnobs(flags []string, e *experiment.Experiment, declared []param.Param) ([]knob, error) {
	var knobs []knob
	for _, flag := range flags {
		for _, item := range splitList(flag) {
			k, err := parseKnob(item, e, declared)
			switch {
			case err != nil:
			case slices.ContainsFunc(knobs, func(other knob) bool { return other.table == k.table && other.name == k.name }):
				err = errors.New("this key is varied twice: keep one range")
			case len(knobs) == maxKnobs:
				err = fmt.Errorf("the limit is %d keys: for more freedom, use `qconsole train`", maxKnobs)
			}
			if err != nil {
				return nil, fault.Inputf("--vary %s: %w", item, err)
			}
			knobs = append(knobs, k)
		}
	}
	return knobs, nil
}

func parseKnob(item string, e *experiment.Experiment, declared []param.Param) (k knob, err error) {
	key, span, _ := strings.Cut(item, "=")
	k.key = strings.TrimSpace(key)
	parts := strings.Split(span, ":")
	if len(parts) != 2 {
		return k, errors.New("write KEY=MIN:MAX, as in controller.gain=0.5:10")
	}
	ends, unit, err := parseAmounts(parts, e.Constants())
	if err != nil {
		return k, err
	}
	k.low, k.high, k.unit = ends[0], ends[1], unit
	if !(k.low < k.high) || math.IsInf(k.high-k.low, 0) {
		return k, errors.New("MIN must be less than MAX, and their difference finite")
	}
	if err := k.find(e, declared); err != nil {
		return k, err
	}
	one, _ := experiment.Number(amount{1, unit}.String(), e.Constants()) // the ends had this unit
	k.start /= one
	return k, nil
}

// find looks the key up. With no table named, the controller's parameters come first.
func (k *knob) find(e *experiment.Experiment, declared []param.Param) error {
	var keys []string
	for _, p := range declared {
		if k.key == p.Name || k.key == "controller."+p.Name {
			return k.turnParameter(e, p)
		}
		if p.Type == param.Float || p.Type == param.Int {
			keys = append(keys, "controller."+p.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(e.Params)) {
		if k.key == name || k.key == "params."+name {
			k.table, k.name, k.start = "params", name, e.Params[name]
			return nil
		}
		keys = append(keys, "params."+name)
	}
	switch table, _, dotted := strings.Cut(k.key, "."); {
	case dotted && table != "controller" && table != "params":
		return errors.New("only the controller's parameters and [params] can be tuned: for any other key, use `qconsole sweep`")
	case len(keys) == 0 || table == "params" && len(e.Params) == 0:
		return fmt.Errorf("there is no such number: define it under [params], or with --set params.%s=1",
			k.key[strings.LastIndex(k.key, ".")+1:])
	}
	return fmt.Errorf("neither %s nor [params] has such a number: %s", e.Controller.Name, text.Suggest(k.key, keys))
}

func (k *knob) turnParameter(e *experiment.Experiment, p param.Param) error {
	k.table, k.name, k.whole, k.start = "controller", p.Name, p.Type == param.Int, math.NaN()
	if p.Type != param.Float && p.Type != param.Int {
		return fmt.Errorf("%s takes %s, and only a number can be tuned: name one under [params], and vary that", p.Name, p.Accepts())
	}
	for _, end := range []float64{k.low, k.high} {
		if _, err := p.Check(amount{end, k.unit}.String(), e.Constants()); err != nil {
			return err
		}
	}
	value, given := e.Controller.Params[p.Name]
	if !given {
		value = p.Default
	}
	if start, err := experiment.Number(value, e.Constants()); err == nil {
		k.start = start
	}
	return nil
}

func (k knob) isLogarithmic() bool { return k.low > 0 && k.high >= logarithmicRatio*k.low }

// at returns the round value at a place from 0 to 1 along the range.
func (k knob) at(place float64) float64 {
	if place <= 0 {
		return k.low
	} else if place >= 1 {
		return k.high
	}
	value, span := k.low+place*(k.high-k.low), k.high-k.low
	if k.isLogarithmic() {
		value = math.Exp(math.Log(k.low) + place*k.logSpan())
		span = value * min(k.logSpan(), 10)
	}
	step := math.Pow10(int(math.Floor(math.Log10(span / resolution))))
	if k.whole {
		step = max(step, 1)
	}
	return min(max(math.Round(value/step)*step, k.low), k.high)
}

func (k knob) logSpan() float64 { return math.Log(k.high) - math.Log(k.low) }

// place is the inverse of at, but for its rounding.
func (k knob) place(value float64) float64 {
	if k.isLogarithmic() {
		return (math.Log(value) - math.Log(k.low)) / k.logSpan()
	}
	return (value - k.low) / (k.high - k.low)
}

// literal writes a value as TOML.
func (k knob) literal(value float64) string {
	if k.unit != "" {
		return strconv.Quote(amount{value, k.unit}.String())
	}
	return amount{value: value}.String()
}

func (k knob) override(value float64) string { return k.table + "." + k.name + "=" + k.literal(value) }
