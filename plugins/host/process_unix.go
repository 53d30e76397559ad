//go:build unix

package host

import "syscall"

// killGroup kills a plugin's process group, which holds all that it started.
func killGroup(pid int) error { return syscall.Kill(-pid, syscall.SIGKILL) }
