// Command qconsole-dp is the optimal controller as a plugin of its own.
package main

import (
	"github.com/qconsole/qconsole/plugins/dp"
	"github.com/qconsole/qconsole/plugins/sdk"
)

func main() { sdk.Serve(dp.Plugin()) }
