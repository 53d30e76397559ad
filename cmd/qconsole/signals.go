package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// stopSignals takes every request to stop. On Windows, Go makes Ctrl-Break an
// interrupt, and closing the window a SIGTERM with five seconds' grace.
var stopSignals = make(chan os.Signal, 1)

// untilSignal returns a context that ends at the first signal to stop. Later
// ones are swallowed, so that a second Ctrl-C cannot cut the safe output short.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signal.Notify(stopSignals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT)
	go func() {
		<-stopSignals
		cancel()
	}()
	return ctx
}

// drivesActuator annotates the commands that run a session.
const drivesActuator = "drives an actuator"

// printTimeout is how long a signal waits for the last messages of a session,
// whose output is by then safe and whose recording is closed.
const printTimeout = 5 * time.Second

// exitIfStuck ends a command that a signal finds blocked, say on its input. A
// session gets long enough to set the safe output and close its recording.
func exitIfStuck(cmd *cobra.Command, _ []string) {
	timeout := 2 * time.Second
	if cmd.Annotations[drivesActuator] != "" {
		timeout = time.Minute
	}
	exitAfterSignal(cmd.Context(), timeout)
}

func exitAfterSignal(signalled context.Context, timeout time.Duration) {
	context.AfterFunc(signalled, func() {
		time.Sleep(timeout)
		os.Exit(1)
	})
}
