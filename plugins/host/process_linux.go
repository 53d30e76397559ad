package host

import "syscall"

// isolation gives a plugin its own process group, out of reach of the
// terminal's signals, and has the kernel kill it if the host dies: even a
// frozen plugin, which would never notice its standard input closing.
func isolation() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
