// Command qconsole is a terminal lab console for quantum filtering and feedback.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bare"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

func main() {
	bare.Restore()
	bundled.ServeIfAsked()

	err := newRootCommand().ExecuteContext(followCaller(untilSignal()))
	if err != nil {
		report(os.Stderr, err)
	}
	os.Exit(fault.ExitCode(err))
}

// report prints an error, which may quote files and plugins, as plain text.
func report(w io.Writer, err error) {
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(w, "qconsole:", text.Lines(err.Error()))
	if launch := new(engine.LaunchError); errors.As(err, &launch) {
		for _, line := range launch.Log {
			fmt.Fprintln(w, "  │", line)
		}
	}
}
