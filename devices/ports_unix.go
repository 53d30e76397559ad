//go:build unix

package devices

import (
	"os"
	"path/filepath"
	"strings"
)

// SerialPorts lists the paths of this computer's serial ports. Unlike the serial
// library it opens none, which would reset a board or the speed of a port in use.
func SerialPorts() []string {
	ports := []string{}
	for _, pattern := range []string{"ttyACM*", "ttyUSB*", "ttyAMA*", "ttyS[0-9]*", "cu.*"} {
		paths, _ := filepath.Glob("/dev/" + pattern) // the patterns are well formed
		for _, path := range paths {
			// Linux has ttyS files for ports that the computer lacks, and gives those type 0.
			kind, _ := os.ReadFile("/sys/class/tty/" + filepath.Base(path) + "/type")
			if strings.TrimSpace(string(kind)) != "0" {
				ports = append(ports, path)
			}
		}
	}
	return ports
}
