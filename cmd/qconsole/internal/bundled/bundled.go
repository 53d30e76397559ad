// Package bundled lists the controllers that are built into qconsole. They run
// out of process like any other, by executing qconsole again.
package bundled

import (
	"os"

	"github.com/qconsole/qconsole/plugins/dp"
	"github.com/qconsole/qconsole/plugins/formula"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/plugins/lyapunov"
	"github.com/qconsole/qconsole/plugins/openloop"
	"github.com/qconsole/qconsole/plugins/sdk"
	"github.com/qconsole/qconsole/plugins/trained"
)

// reserved are the controllers of the first release, whose names no other can take.
func reserved() []sdk.Plugin {
	return []sdk.Plugin{
		dp.Plugin(),
		lyapunov.Plugin(),
		openloop.Plugin(),
	}
}

// fallbacks came later, so a user's own plugin of the same name comes first.
func fallbacks() []sdk.Plugin {
	return []sdk.Plugin{
		formula.Plugin(),
		trained.Plugin(),
	}
}

// Plugins returns them all.
func Plugins() []sdk.Plugin { return append(reserved(), fallbacks()...) }

// Host returns a plugin host that knows the bundled controllers. Setting
// $QCONSOLE_NO_LANE keeps its steps on the gRPC stream.
func Host() host.Host {
	h := host.Host{NoLane: os.Getenv("QCONSOLE_NO_LANE") != ""}
	for _, p := range reserved() {
		h.Bundled = append(h.Bundled, p.Name)
	}
	for _, p := range fallbacks() {
		h.Fallbacks = append(h.Fallbacks, p.Name)
	}
	return h
}

// ServeIfAsked serves a controller and exits, if that is what this process was
// started for. A program that uses Host calls it first, in main or TestMain.
func ServeIfAsked() {
	for _, p := range Plugins() {
		if len(os.Args) == 3 && os.Args[1] == host.BundledCommand && os.Args[2] == p.Name {
			sdk.Serve(p)
		}
	}
}
