//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// holdSignals keeps a closed pipe from killing a session, and job control from
// freezing one with a real actuator still driven: by Ctrl-Z, or when a
// background job uses its terminal.
func holdSignals(hardware bool) {
	unread := make(chan os.Signal, 1)
	signal.Notify(unread, syscall.SIGPIPE)
	if hardware {
		signal.Notify(unread, syscall.SIGTSTP)
		signal.Ignore(syscall.SIGTTIN, syscall.SIGTTOU) // if caught, they would recur for ever
	}
}
