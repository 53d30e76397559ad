package param_test

import (
	"fmt"

	"github.com/qconsole/qconsole/engine/param"
)

func ExampleResolve() {
	declared := []param.Param{
		param.Param{Name: "gain", Type: param.Float, Default: 1.0}.Range(0, 10),
		{Name: "target", Type: param.Vector, Default: []float64{0, 0, 1}},
		{Name: "grid", Type: param.Int},
	}
	for _, given := range []map[string]any{
		{"gain": "2*g", "target": "ground"},
		{"gain": 11.0},
		{"gian": 2.0},
		{"g": 2.0},
		{"grid": 2.5},
	} {
		values, err := param.Resolve(declared, given, map[string]float64{"g": 1.5})
		if err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Println(param.FormatAll(values))
	}
	// Output:
	// gain=3 target=[0, 0, -1]
	// gain: 11 is not accepted: give a number from 0 to 10
	// gian: the controller has no such parameter: did you mean "gain"?
	// g: the controller has no such parameter, but [params] has: change it by --set params.g=VALUE or, over SSH, by `model params.g=VALUE`
	// grid: 2.5 is not accepted: give a whole number
}
