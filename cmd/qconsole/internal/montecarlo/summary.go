package montecarlo

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/ensemble"
)

// summary is the JSON of one controller's result.
type summary struct {
	Paths        int64          `json:"paths"`
	Steps        int64          `json:"steps"`
	Seed         uint64         `json:"seed"`
	FirstPath    int64          `json:"first_path"`
	Controller   string         `json:"controller"`
	Params       map[string]any `json:"params,omitempty"`
	Final        object         `json:"final"`
	Mean         object         `json:"mean"`
	Cost         *measure       `json:"cost"`
	ExtraCost    *measure       `json:"extra_cost,omitempty"`
	Clicks       *measure       `json:"clicks"`
	Rejected     int64          `json:"rejected"`
	Distribution object         `json:"distribution"`
	Range        object         `json:"range"` // of each distribution's bins
	Warning      string         `json:"warning,omitempty"`
}

// object is a JSON object that keeps its fields in order, as a map would not.
type object []field

type field struct {
	name  string
	value any
}

// get returns the value of a field, or nil if there is none.
func (o object) get(name string) any {
	for _, f := range o {
		if f.name == name {
			return f.value
		}
	}
	return nil
}

func (o object) MarshalJSON() ([]byte, error) {
	encoded := []byte{'{'}
	for i, f := range o {
		name, _ := json.Marshal(f.name) // a string cannot fail
		value, err := json.Marshal(f.value)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			encoded = append(encoded, ',')
		}
		encoded = append(append(append(encoded, name...), ':'), value...)
	}
	return append(encoded, '}'), nil
}

// measure is an estimate whose spread is null when one path cannot tell it. N,
// Mean and SD are all that it takes to pool it with another.
type measure struct {
	Mean   float64  `json:"mean"`
	StdErr *float64 `json:"stderr"`
	SD     *float64 `json:"sd"`
	N      int64    `json:"n"`
}

// String shows the mean to two digits of its standard error, and is empty for nil.
func (m *measure) String() string {
	const maxDecimals = 8
	switch {
	case m == nil:
		return ""
	case m.StdErr == nil:
		return fmt.Sprintf("% .6g", m.Mean)
	case math.Abs(m.Mean) < 10**m.StdErr && *m.StdErr < math.Pow10(-maxDecimals):
		return fmt.Sprintf("% .2g ± %.2g", m.Mean, *m.StdErr)
	case *m.StdErr < math.Pow10(-maxDecimals) || math.Abs(m.Mean)+*m.StdErr > 1e9:
		return fmt.Sprintf("% .9g ± %.2g", m.Mean, *m.StdErr)
	}
	decimals := max(1-int(math.Floor(math.Log10(*m.StdErr))), 0)
	return fmt.Sprintf("% .*f ± %.*f", decimals, m.Mean, decimals, *m.StdErr)
}

func (r *Report) measure(e *ensemble.Estimate) *measure {
	switch {
	case e == nil:
		return nil
	case r.config.Paths == 1:
		return &measure{Mean: e.Mean, N: 1}
	}
	return &measure{e.Mean, &e.StdErr, &e.SD, r.config.Paths}
}

func (r *Report) summary(e Entry) summary {
	s := summary{
		Paths: r.config.Paths, Steps: r.config.Steps, Seed: r.config.Seed, FirstPath: r.config.First,
		Controller: e.Controller.Name, Params: e.Controller.Params,
		Cost: r.measure(e.Cost), ExtraCost: r.measure(e.ExtraCost), Clicks: r.measure(e.Clicks),
		Rejected: e.Rejected, Warning: e.Warning,
	}
	for k, name := range r.config.Experiment.ObservableNames() {
		bins := e.Histograms[k]
		s.Final = append(s.Final, field{name, r.measure(&e.Final[k])})
		s.Mean = append(s.Mean, field{name, r.measure(&e.Mean[k])})
		s.Distribution = append(s.Distribution, field{name, bins.Counts})
		s.Range = append(s.Range, field{name, [2]float64{bins.Low, bins.High}})
	}
	return s
}

// Cost returns the JSON of the cost under the first controller.
func (r *Report) Cost() any { return r.measure(r.Entries[0].Cost) }

// Summary returns the object that --json prints.
func (r *Report) Summary() any {
	summaries := make([]summary, len(r.Entries))
	for i, e := range r.Entries {
		summaries[i] = r.summary(e)
	}
	if len(summaries) == 1 {
		return summaries[0]
	}
	return map[string]any{"controllers": summaries}
}
