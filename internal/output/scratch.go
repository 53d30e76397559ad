package output

import (
	"errors"
	"fmt"
	"os"
)

// Scratch returns a temporary file that has no name, so that not even a kill
// leaves it behind.
func Scratch() (*os.File, error) {
	file, err := os.CreateTemp("", "qconsole-")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file: %w; set TMPDIR to a folder that is yours", err)
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
