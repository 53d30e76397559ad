// Package output writes a command's data so that a failure loses nothing.
package output

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/tempdir"
)

// Format returns the format that a path's extension picks, in lower case and
// without its dot. The first of the allowed ones is for standard output.
func Format(path string, allowed ...string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	switch {
	case path == "" || path == "-" || strings.HasPrefix(path, "/dev/") || strings.EqualFold(path, os.DevNull):
		return allowed[0], nil
	case slices.Contains(allowed, format):
		return format, nil
	}
	return "", fault.Inputf("--out %s: end the name in .%s", path, strings.Join(allowed, " or ."))
}

// RequireText refuses the extension of another format, for a command that writes only CSV.
func RequireText(path string) error {
	otherFormats := []string{".png", ".svg", ".pdf", ".npy", ".npz", ".json", ".xlsx", ".qrec"}
	if slices.Contains(otherFormats, strings.ToLower(filepath.Ext(path))) {
		return fault.Inputf("--out %s: this command writes only CSV, so end the name in .csv", path)
	}
	return nil
}

// Write gives write a buffered writer to the file at path, or to stdout if the
// path is "" or "-". A file appears, or is replaced, only if write succeeds.
// It refuses to replace any of the inputs.
func Write(path string, stdout io.Writer, inputs []string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return buffered(stdout, write)
	}
	existing, _ := os.Stat(path)
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && existing != nil && os.SameFile(existing, info) {
			return fault.Inputf("writing %s would overwrite the input: choose another name", path)
		}
	}
	if existing != nil && !existing.Mode().IsRegular() {
		return toFile(path, path, os.O_WRONLY, write) // a pipe or a device cannot be replaced
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	folder, err := tempdir.New(filepath.Dir(path))
	if err != nil {
		return cannotWrite(path, err)
	}
	defer folder.Remove()
	draft := filepath.Join(folder.Path, "draft")
	if err := toFile(path, draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, write); err != nil {
		return err
	}
	return replace(path, draft)
}

// replace keeps the result under another name if path is in use, as it is on
// Windows while a spreadsheet shows it.
func replace(path, draft string) error {
	err := tempdir.Rename(draft, path)
	if !errors.Is(err, tempdir.ErrOpen) {
		return err
	}
	extension := filepath.Ext(path)
	other := strings.TrimSuffix(path, extension) + "-" + strings.ToLower(rand.Text()[:6]) + extension
	if tempdir.Rename(draft, other) != nil {
		return fmt.Errorf("%w: choose another name", err)
	}
	return fmt.Errorf("%w, so the result is in %s", err, other)
}

func toFile(shownAs, path string, flags int, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, flags, 0o666)
	if err != nil {
		return cannotWrite(shownAs, err)
	}
	return errors.Join(buffered(file, write), file.Close())
}

// cannotWrite rewords an *fs.PathError to name the user's file, not the temporary one.
func cannotWrite(path string, err error) error {
	return fault.Inputf("cannot write %s: %w; name a file in a folder that exists and is yours", path, errors.Unwrap(err))
}

func buffered(w io.Writer, write func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(w, 64<<10)
	err := write(buffer)
	if flushed := buffer.Flush(); err == nil {
		err = flushed
	}
	return err
}
