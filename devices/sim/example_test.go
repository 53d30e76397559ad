package sim_test

import (
	"fmt"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine/experiment"
)

// An excited atom emits exactly one photon, and is then in its ground state.
func ExamplePlant() {
	e, _ := experiment.Load("emission")
	plant, clicks := sim.New(e, 1), 0.0
	for range 9000 {
		reading, _ := plant.Read()
		clicks += reading.DY
	}
	fmt.Println(clicks, plant.State().Bloch().Z)
	// Output: 1 -1
}
