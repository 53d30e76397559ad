package devices

import (
	"slices"

	"go.bug.st/serial"

	"github.com/qconsole/qconsole/internal/fault"
)

// SerialPorts lists the names of this computer's serial ports. It opens none.
func SerialPorts() []string {
	ports, _ := serial.GetPortsList() // from the registry
	slices.Sort(ports)
	return append([]string{}, ports...)
}

func listenSerial(string) (port, error) {
	return port{}, fault.Inputf("Windows has no pseudo-terminal to emulate a serial port on: emulate tcp, which speaks the same protocol")
}
