package frontend_test

import (
	"fmt"

	"github.com/qconsole/qconsole/devices/frontend"
)

// Programs reach the driver through devices.Open, by a URL of this form.
func ExampleTCP() {
	fmt.Println(frontend.TCP().Form)
	// Output: tcp://HOST:PORT
}
