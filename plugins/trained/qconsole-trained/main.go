// Command qconsole-trained is the trained controller as a plugin of its own.
package main

import (
	"github.com/qconsole/qconsole/plugins/sdk"
	"github.com/qconsole/qconsole/plugins/trained"
)

func main() { sdk.Serve(trained.Plugin()) }
