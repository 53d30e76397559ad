package experiment_test

import (
	"fmt"
	"log"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// A leaky cavity holds two photons, and a counter sees one of them leave.
func ExampleParse() {
	e, err := experiment.Parse("leaky", `
		[system.cavity]
		kind = "mode"
		levels = 4

		[model]
		dt = 0.01
		initial = "|2>"

		[channel.clicks]
		kind = "counting"
		L = "a"`)
	if err != nil {
		log.Fatal(err)
	}
	filter, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		log.Fatal(err)
	}
	values := make([]float64, len(e.Observables))
	for _, clicks := range []float64{0, 1, 0} {
		if err := filter.Condition(e.SafeOutputs(), []float64{clicks}); err != nil {
			log.Fatal(err)
		}
		filter.Expect(e.Observed(), nil, values)
		fmt.Printf("%s = %.2f\n", e.Observables[0].Name, values[0])
	}
	// Output:
	// cavity_n = 2.00
	// cavity_n = 1.00
	// cavity_n = 1.00
}
