package openloop_test

import (
	"context"
	"fmt"
	"log"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/plugins/openloop"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// A ramp, whatever the atom does.
func ExamplePlugin() {
	plugin := openloop.Plugin()
	e, _ := experiment.Load("controlled", "controller.name=openloop", "controller.u=2*t")
	values, _ := param.Resolve(plugin.Params, e.Controller.Params, e.Params)
	factory, err := plugin.Prepare(context.Background(), &sdk.Setup{Experiment: e, Values: values})
	if err != nil {
		log.Fatal(err)
	}
	law := factory()
	fmt.Println(law(sdk.Input{Step: 1, Time: 0}), law(sdk.Input{Step: 301, Time: 1}))
	// Output: 0 2
}
