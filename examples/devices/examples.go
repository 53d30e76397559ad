// Package devices holds an example experiment for each kind of instrument, so
// that an installed qconsole can emulate one with nothing else at hand.
package devices

import "embed"

// Examples has one file for each driver, named after it, as in labjack.toml.
//
//go:embed *.toml
var Examples embed.FS
