package tempdir

import (
	"errors"
	"fmt"
	"os"
)

// ErrOpen means that Windows would not let [Rename] replace a file.
var ErrOpen = errors.New("is read-only, or open in another program")

// File returns a temporary file that goes when it is closed, so that not even a
// kill leaves it behind.
func File() (*os.File, error) {
	file, err := createTransient()
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file: %w; set TMPDIR to a folder that is yours", err)
	}
	return file, nil
}
