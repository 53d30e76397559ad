package host_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/host"
)

// One step through a controller in its own process. A program that bundles one
// serves it when it is started with [host.BundledCommand].
func ExampleHost_Start() {
	e, _ := experiment.Load("demo")
	h := host.Host{Bundled: []string{"lyapunov"}}
	controller, err := h.Start(context.Background(), engine.Launch{Controller: e.Controller, Experiment: e, State: e.Initial.State()})
	if err != nil {
		log.Fatal(err)
	}
	defer controller.Close()
	fmt.Println(controller.Step(engine.Input{Step: 1, State: quantum.Bloch{X: -1}.State(), Fresh: true}, time.Minute))
	// Output: -2 <nil>
}
