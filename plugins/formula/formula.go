// Package formula is the bundled controller whose law is written in one line.
//
// An expression sees t, dt, the parameters, the filter's observables and each
// column's last sample. Two functions have a memory for each path, which starts at
// zero. When the time Δ has passed since the last step, they first do
//
//	integral(x):      m ← m + x Δ
//	lowpass(x, tau):  m ← m + (x − m)(1 − e^{−Δ/tau})
//
// and then stand for m. So integral(1) is the time since the law took over.
//
// A missing sample counts as 0, and a memory that is fed from it keeps its value.
package formula

import (
	"context"
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/plugins/sdk"
)

// Plugin returns the controller, for [sdk.Serve].
func Plugin() sdk.Plugin {
	return sdk.Plugin{
		Name:    "formula",
		Summary: "Feedback in one line, from the observables, the samples and t",
		Params: []sdk.Param{
			sdk.Expressions("u", "", "each control, from t, dt, the parameters, the observables, the samples, "+
				"lowpass(x, tau) and integral(x); safe unless given").Optional(),
		},
		PrepareVector: prepare,
	}
}

func prepare(_ context.Context, s *sdk.Setup) (sdk.VectorFactory, error) {
	e := s.Experiment
	if !s.Has("u") {
		s.Note = "u is not given, so the output is safe"
		safe := e.SafeOutputs()
		return sdk.EveryPath(func(_ sdk.Path, u []float64) { copy(u, safe) }), nil
	}
	sources, err := s.Expressions("u")
	if err != nil {
		return nil, err
	}
	p, err := compile(s, sources)
	if err != nil {
		return nil, sdk.Blame("u", err)
	}
	for _, name := range slices.Concat(e.ObservableNames(), e.InputNames()) {
		if _, hidden := e.Params[name]; hidden {
			s.Note = fmt.Sprintf("%s is the parameter here: rename it to use the column of that name", name)
		}
	}
	return p.newLaw, nil
}
