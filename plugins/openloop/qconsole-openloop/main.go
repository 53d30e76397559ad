// Command qconsole-openloop is the open-loop controller as a plugin of its own.
package main

import (
	"github.com/qconsole/qconsole/plugins/openloop"
	"github.com/qconsole/qconsole/plugins/sdk"
)

func main() { sdk.Serve(openloop.Plugin()) }
