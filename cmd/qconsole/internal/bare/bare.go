// Package bare stops bubbletea from querying the terminal when it is imported,
// which stalls every command for five seconds on a terminal that does not reply.
//
// Go initialises packages in order of their import paths as soon as their own
// imports are ready. Importing nothing but os puts this one ahead of bubbletea.
// A test in a silent pty holds that.
package bare

import "os"

var term, termSet = os.LookupEnv("TERM")

func init() { _ = os.Setenv("TERM", "dumb") }

// Restore puts $TERM back. Call it first in main.
func Restore() {
	if termSet {
		_ = os.Setenv("TERM", term)
	} else {
		_ = os.Unsetenv("TERM")
	}
}
