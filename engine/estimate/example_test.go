package estimate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
)

// Measure a counter's dark rate: with the atom in its ground state, it clicks 40
// times in 10 units of time.
func ExampleFit() {
	e, err := experiment.Load("emission", "model.initial=ground", "model.dt=0.001")
	if err != nil {
		log.Fatal(err)
	}
	record := make([]estimate.Sample, 10_000)
	for i := 0; i < len(record); i += 250 {
		record[i].DY = 1
	}
	result, err := estimate.Fit(context.Background(), e, record, []string{"detector.dark_rate"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	rate := result.Estimates[0]
	fmt.Printf("%s = %.1f ± %.2f\n", rate.Key, rate.Value, rate.Stderr)
	// Output: detector.dark_rate = 4.0 ± 0.63
}
