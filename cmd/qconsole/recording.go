package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/replay"
	"github.com/qconsole/qconsole/internal/xdg"
	"github.com/qconsole/qconsole/recordings"
)

func library() replay.Library { return replay.Library{Folder: xdg.Recordings()} }

// newRecordingPath names a new file in the recordings folder, which it makes.
// The last four letters tell apart runs that start in the same second.
func newRecordingPath(experimentName string) (string, error) {
	if err := os.MkdirAll(xdg.Recordings(), 0o755); err != nil {
		return "", fmt.Errorf("cannot make the recordings folder: %w; use --record FILE or --no-record", err)
	}
	words := strings.FieldsFunc(experimentName, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	started, suffix := time.Now().Format("20060102-150405"), strings.ToLower(rand.Text()[:4])
	name := fmt.Sprintf("%s-%.40s-%s", started, strings.Join(words, "-"), suffix)
	return filepath.Join(xdg.Recordings(), name+recordings.Extension), nil
}

// findRecording looks for a bare name in the recordings folder, unless there is
// such a file here.
func findRecording(name string) string {
	if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
		if path, err := library().Path(name); err == nil {
			return path
		}
	}
	return name
}

// completeRecording offers the recordings folder, and leaves the shell to add files.
func completeRecording(_ *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	entries, _ := os.ReadDir(xdg.Recordings()) // with no folder there is nothing to offer
	for _, entry := range entries {
		if len(args) == 0 && filepath.Ext(entry.Name()) == recordings.Extension {
			names = append(names, entry.Name())
		}
	}
	return names, cobra.ShellCompDirectiveDefault
}

// benchFlags are shared by the commands that run a controller over a recording.
type benchFlags struct {
	experimentFlags
	timeout time.Duration
}

func (f *benchFlags) add(cmd *cobra.Command, controllerHelp, setHelp string) {
	cmd.Flags().StringVar(&f.controller, "controller", "", controllerHelp)
	cmd.Flags().StringArrayVar(&f.sets, "set", nil, setHelp)
	cmd.Flags().DurationVar(&f.timeout, "timeout", 10*time.Second, "how long the controller may go without answering")
}

func (f *benchFlags) bench(cmd *cobra.Command, bar *progress.Bar) (replay.Bench, error) {
	if f.timeout <= 0 {
		return replay.Bench{}, usageError(cmd, errors.New("--timeout must be a positive time, such as 2s"))
	}
	return replay.Bench{Launch: bundled.Host().Launch, Timeout: f.timeout, Progress: bar.Set}, nil
}
