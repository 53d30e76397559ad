package montecarlo

import "github.com/qconsole/qconsole/engine/ensemble"

// summary is the JSON of one controller's result.
type summary struct {
	Paths        int64            `json:"paths"`
	Steps        int64            `json:"steps"`
	Seed         uint64           `json:"seed"`
	Controller   string           `json:"controller"`
	Params       map[string]any   `json:"params,omitempty"`
	Final        byAxis[*measure] `json:"final"`
	Cost         *measure         `json:"cost"`
	ExtraCost    *measure         `json:"extra_cost,omitempty"`
	Clicks       *measure         `json:"clicks"`
	Rejected     int64            `json:"rejected"`
	Distribution byAxis[[]int64]  `json:"distribution"`
}

type byAxis[T any] struct {
	X T `json:"x"`
	Y T `json:"y"`
	Z T `json:"z"`
}

// measure is an estimate whose spread is null when one path cannot tell it.
type measure struct {
	Mean   float64  `json:"mean"`
	StdErr *float64 `json:"stderr"`
	SD     *float64 `json:"sd"`
}

func (r *Report) measure(e *ensemble.Estimate) *measure {
	switch {
	case e == nil:
		return nil
	case r.config.Paths == 1:
		return &measure{Mean: e.Mean}
	}
	return &measure{e.Mean, &e.StdErr, &e.SD}
}

// Summary returns the object that --json prints.
func (r *Report) Summary() any {
	summaries := make([]summary, len(r.Entries))
	for i, e := range r.Entries {
		summaries[i] = summary{
			Paths: r.config.Paths, Steps: r.config.Steps, Seed: r.config.Seed,
			Controller: e.Controller.Name, Params: e.Controller.Params,
			Final: byAxis[*measure]{r.measure(&e.X), r.measure(&e.Y), r.measure(&e.Z)},
			Cost:  r.measure(e.Cost), ExtraCost: r.measure(e.ExtraCost), Clicks: r.measure(e.Clicks), Rejected: e.Rejected,
			Distribution: byAxis[[]int64]{e.Distribution.X[:], e.Distribution.Y[:], e.Distribution.Z[:]},
		}
	}
	if len(summaries) == 1 {
		return summaries[0]
	}
	return map[string]any{"controllers": summaries}
}
