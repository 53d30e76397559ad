package quantum_test

import (
	"fmt"

	"github.com/qconsole/qconsole/engine/quantum"
)

// A record that leans one way collapses a superposition towards that pole.
func ExampleFilter() {
	model := &quantum.Model{
		Dt:         0.001,
		Generators: func(float64) quantum.Generators { return quantum.Generators{L2: quantum.Op{A: 1i, D: -1i}} }, // i·σz
		Detector:   quantum.Detector{Kind: quantum.Analog, Efficiency: 1},
	}
	filter := quantum.NewFilter(model, quantum.Bloch{X: 1}.State())
	for range 1000 {
		if err := filter.Update(0, 0.0005); err != nil {
			panic(err)
		}
	}
	fmt.Printf("z = %.6f\n", filter.State().Bloch().Z)
	// Output: z = 0.761594
}
