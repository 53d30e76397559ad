package experiment

import (
	"embed"
	"os"
	"slices"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

//go:embed presets/*.toml
var presetFiles embed.FS

var (
	// firstPresets came with the first release, and win over a file of the same name.
	firstPresets = []string{"demo", "emission", "dispersive", "controlled", "lyapunov", "dp-energy", "dp-tilted"}
	// laterPresets give way to one, which a user may have had before they were added.
	laterPresets = []string{"photon-box", "spin", "bell", "bit-flip", "cooling", "fluorescence", "rabi-lock", "magnetometer"}
)

// Presets lists the built-in experiments: the default, the paper's in order, then the rest.
func Presets() []string { return slices.Concat(firstPresets, laterPresets) }

// hidesPreset reports whether a name is to be read as a file, though it is a preset's too.
func hidesPreset(name string) bool {
	if !slices.Contains(laterPresets, name) {
		return false
	}
	info, err := os.Stat(name)
	return err == nil && !info.IsDir()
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
