package labjack_test

import (
	"fmt"

	"github.com/qconsole/qconsole/devices/labjack"
)

// Programs reach the driver through devices.Open, by a URL of this form.
func ExampleDriver() {
	fmt.Println(labjack.Driver().Form)
	// Output: labjack://HOST[:PORT]?in=AIN0&out=DAC0
}
