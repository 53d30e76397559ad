package experiment

import (
	"embed"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

//go:embed presets/*.toml
var presetFiles embed.FS

// Presets lists the built-in experiments: the default, then the paper's in order.
func Presets() []string {
	return []string{"demo", "emission", "dispersive", "controlled", "lyapunov", "dp-energy", "dp-tilted"}
}

// Preset returns a built-in experiment as a commented file to start from. Its
// first line is a comment that sums it up.
func Preset(name string) (string, error) {
	source, err := presetFiles.ReadFile("presets/" + name + ".toml")
	if err != nil {
		return "", fault.Inputf("unknown preset %q: %s", name, text.Suggest(name, Presets()))
	}
	return string(source), nil
}
