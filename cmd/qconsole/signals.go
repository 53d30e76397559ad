package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// untilSignal returns a context that ends at the first signal to stop. Later
// ones are swallowed, so that a second Ctrl-C cannot cut the safe output short.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT)
	go func() {
		<-signals
		cancel()
	}()
	return ctx
}

// drivesActuator annotates the commands that run a session.
const drivesActuator = "drives an actuator"

// exitIfStuck ends a command that a signal finds blocked, say on its input. A
// session gets long enough to set the safe output and close its recording.
func exitIfStuck(cmd *cobra.Command, _ []string) {
	patience := 2 * time.Second
	if cmd.Annotations[drivesActuator] != "" {
		patience = time.Minute
	}
	context.AfterFunc(cmd.Context(), func() {
		time.Sleep(patience)
		os.Exit(1)
	})
}

// holdSignals keeps a closed pipe from killing a session, and Ctrl-Z from
// freezing one with a real actuator still driven.
func holdSignals(hardware bool) {
	unread := make(chan os.Signal, 1)
	signal.Notify(unread, syscall.SIGPIPE)
	if hardware {
		signal.Notify(unread, syscall.SIGTSTP)
	}
}
