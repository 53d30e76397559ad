package main

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"golang.org/x/sys/windows"
)

func init() {
	cobra.MousetrapHelpText = "" // so that a double click opens the demo
	// Messages tell users to set TMPDIR, and Windows reads TMP.
	if folder := os.Getenv("TMPDIR"); filepath.IsAbs(folder) {
		_ = os.Setenv("TMP", folder)
	}
	// Progress bars use escape sequences, which the older console takes only if asked.
	var mode uint32
	if windows.GetConsoleMode(windows.Stderr, &mode) == nil {
		_ = windows.SetConsoleMode(windows.Stderr, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING)
	}
}
