package ensemble_test

import (
	"context"
	"fmt"
	"log"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
)

// By t = 1 an excited atom has emitted with probability 1 − 1/e = 0.63.
func ExampleRun() {
	e, _ := experiment.Load("emission")
	config := ensemble.Config{Experiment: e, Paths: 50_000, Steps: 300, Seed: 1}
	results, err := ensemble.Run(context.Background(), config, ensemble.Controller{})
	if err != nil {
		log.Fatal(err)
	}
	clicks := results[0].Clicks
	fmt.Printf("%.2f ± %.3f\n", clicks.Mean, clicks.StdErr)
	// Output: 0.63 ± 0.002
}
