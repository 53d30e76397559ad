package redpitaya_test

import (
	"fmt"

	"github.com/qconsole/qconsole/devices/redpitaya"
)

// Programs reach the driver through devices.Open, by a URL of this form.
func ExampleDriver() {
	fmt.Println(redpitaya.Driver().Form)
	// Output: redpitaya://HOST[:PORT]?in=IN1&out=OUT1
}
