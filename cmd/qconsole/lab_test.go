package main

import (
	"context"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestAPanicInTheDisplayStopsTheRun(t *testing.T) {
	var flags sessionFlags
	cmd := &cobra.Command{}
	cmd.SetContext(context.Background()) // its end would count as a signal
	flags.add(cmd)
	flags.noRecord = true
	l, err := flags.open(cmd, []string{"controlled"}, false)
	if err != nil {
		t.Fatal(err)
	}
	err = l.run(t.Context(), cmd, func(func(), <-chan struct{}) error { panic("deliberate") })
	if ended := l.session.Status().Ended; err == nil || !strings.Contains(err.Error(), "deliberate") || !ended {
		t.Errorf("got %v; the run has ended: %v", err, ended)
	}
}
