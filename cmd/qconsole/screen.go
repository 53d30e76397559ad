package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/tui"
)

// screenFlags are shared by the commands that draw on a terminal.
type screenFlags struct {
	ascii  bool
	rate   float64 // of a live run, to choose the first zoom
	onQuit func()  // stops a live run
}

func (f *screenFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.ascii, "ascii", false, "draw with ASCII alone, for fonts without braille")
}

// needTerminal fails unless there is a terminal, and says what to do instead.
func needTerminal(cmd *cobra.Command, instead string) error {
	if tui.IsTerminal(cmd.InOrStdin()) && tui.IsTerminal(cmd.OutOrStdout()) {
		return nil
	}
	return fault.Inputf("the screen needs a terminal for its input and its output: without one, %s", instead)
}

// show runs the screen on this terminal. A nil source opens the browser.
func (f *screenFlags) show(cmd *cobra.Command, source feed.Source, library feed.Library) error {
	if err := needTerminal(cmd, "use qconsole export"); err != nil {
		return err
	}
	return tui.Run(cmd.Context(), tui.Options{
		Source: source, Library: library, Catalogue: bundled.Host().Catalogue, Rate: f.rate,
		Input: cmd.InOrStdin(), Output: cmd.OutOrStdout(), Environ: os.Environ(), ASCII: f.ascii, OnQuit: f.onQuit,
	})
}
