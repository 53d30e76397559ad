package devices_test

import (
	"fmt"
	"io/fs"

	"github.com/qconsole/qconsole/examples/devices"
)

func Example() {
	fmt.Println(fs.Glob(devices.Examples, "*"))
	// Output: [labjack.toml redpitaya.toml serial.toml tcp.toml] <nil>
}
