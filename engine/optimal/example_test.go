package optimal_test

import (
	"context"
	"fmt"
	"log"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/optimal"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Solve for the law that takes an atom to its excited state, and ask what it
// does on the equator.
func ExampleSolve() {
	e, err := experiment.Load("dp-energy")
	if err != nil {
		log.Fatal(err)
	}
	coarse := optimal.Settings{Grid: 2000, Controls: 21}
	policy, err := optimal.Solve(context.Background(), optimal.Request{Experiment: e, Settings: coarse})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(policy)
	fmt.Println("u =", policy.Control(quantum.Bloch{X: 1}, optimal.Endless))
	// Output:
	// the x–z circle, 2000 nodes, 21 controls, 900 steps
	// u = 5
}
