package lyapunov_test

import (
	"context"
	"fmt"
	"log"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/plugins/lyapunov"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// The law turns the atom towards the pole from either side, and rests there.
func ExamplePlugin() {
	plugin := lyapunov.Plugin()
	e, _ := experiment.Load("lyapunov")
	values, _ := param.Resolve(plugin.Params, e.Controller.Params, e.Params)
	factory, err := plugin.Prepare(context.Background(), &sdk.Setup{Experiment: e, Values: values})
	if err != nil {
		log.Fatal(err)
	}
	law := factory()
	at := func(b sdk.Bloch) float64 { return law(sdk.Input{State: b.State()}) }
	fmt.Println(at(sdk.Bloch{X: 1}), at(sdk.Bloch{X: -1}), at(sdk.Bloch{Z: 1}))
	// Output: 1 -1 0
}
