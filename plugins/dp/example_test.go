package dp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/plugins/dp"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// The optimal law drives hard from the equator, and not at all at the target.
func ExamplePlugin() {
	plugin := dp.Plugin()
	e, err := experiment.Load("dp-energy", "controller.grid=2000", "controller.controls=21")
	if err != nil {
		log.Fatal(err)
	}
	values, err := param.Resolve(plugin.Params, e.Controller.Params, e.Params)
	if err != nil {
		log.Fatal(err)
	}
	setup := &sdk.Setup{Experiment: e, State: e.Initial.State(), Values: values}
	factory, err := plugin.Prepare(context.Background(), setup)
	if err != nil {
		log.Fatal(err)
	}
	law := factory()
	at := func(b sdk.Bloch) float64 { return law(sdk.Input{State: b.State()}) }
	fmt.Println(at(sdk.Bloch{X: 1}), at(sdk.Bloch{X: -1}), at(sdk.Bloch{Z: 1}))
	// Output: 5 -5 0
}
