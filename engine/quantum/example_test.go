package quantum_test

import (
	"fmt"
	"log"
	"math/rand/v2"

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

// A decaying qubit is driven and watched by heterodyne detection. The plant draws
// a record, and the filter follows it.
func ExampleSystem() {
	lower, _ := quantum.NewOperator([][]complex128{{0, 0}, {1, 0}})
	sz, _ := quantum.NewOperator([][]complex128{{1, 0}, {0, -1}})
	system := &quantum.System{
		Dt:       0.01,
		Initial:  quantum.Bloch{Z: -1}.State().Density(),
		H:        lower.Add(lower.Dagger()).TimesControl(0),
		Controls: []quantum.Range{{Min: -5, Max: 5}},
		Channels: []quantum.Channel{{Detector: quantum.Detector{Kind: quantum.Heterodyne, Efficiency: 0.8}, L: lower}},
	}
	plant, err := quantum.NewPlant(system, 1, nil)
	if err != nil {
		log.Fatal(err)
	}
	filter, _ := quantum.NewPropagator(system, 1)

	random, u, samples := rand.New(rand.NewPCG(1, 2)), []float64{1}, make([]float64, 2)
	for range 300 {
		if err := plant.Draw(u, []uint64{random.Uint64()}, samples); err != nil {
			log.Fatal(err)
		}
		if err := filter.Condition(u, samples); err != nil {
			log.Fatal(err)
		}
	}
	z := make([]float64, 1)
	filter.Expect(quantum.NewObservables(sz), nil, z)
	fmt.Printf("z = %.2f, purity %.2f\n", z[0], filter.Purity(0))
	// Output: z = 0.48, purity 0.71
}
