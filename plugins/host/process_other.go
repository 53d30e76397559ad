//go:build unix && !linux

package host

import "syscall"

// isolation gives a plugin its own process group, out of reach of the
// terminal's signals.
func isolation() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
