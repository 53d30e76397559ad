package devices

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/qconsole/qconsole/devices/frontend"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/devices/internal/lock"
)

// This asks for the flag, because root can open the port in spite of it.
func TestASerialPortIsExclusiveOnlyWhileInUse(t *testing.T) {
	d := frontend.Serial()
	b := newBench(t, d, new(drivertest.Rig))
	port := b.connect().(*os.File)
	exclusive := func() bool {
		flag, err := unix.IoctlGetInt(int(port.Fd()), unix.TIOCGEXCL)
		must(t, err)
		return flag != 0
	}
	device := b.open(calibrated(t, d))
	if !exclusive() {
		t.Error("another program can open the port")
	}
	must(t, device.Close())
	if exclusive() {
		t.Error("the port is still exclusive")
	}

	must(t, lock.SetExclusive(port, true))
	eventually(t, "the emulator clears what a killed console left", func() bool { return !exclusive() })
}
