package qconsole_test

import (
	"fmt"
	"io/fs"

	"github.com/qconsole/qconsole"
)

func Example() {
	fmt.Println(fs.Glob(qconsole.SDKSources, "plugins/sdk/sdk.go"))
	// Output: [plugins/sdk/sdk.go] <nil>
}
