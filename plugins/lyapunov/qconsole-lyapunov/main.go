// Command qconsole-lyapunov is the Lyapunov controller as a plugin of its own.
package main

import (
	"github.com/qconsole/qconsole/plugins/lyapunov"
	"github.com/qconsole/qconsole/plugins/sdk"
)

func main() { sdk.Serve(lyapunov.Plugin()) }
