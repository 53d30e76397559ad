package lock

import (
	"errors"
	"fmt"

	"golang.org/x/sys/windows"
)

// acquire makes a named object, which exists for as long as its maker lives. The
// Global namespace is the same in every user's session, as no folder need be.
func acquire(id string) (release func(), err error) {
	handle, err := windows.CreateMutex(nil, false, windows.StringToUTF16Ptr(`Global\`+id))
	release = func() { _ = windows.CloseHandle(handle) }
	switch {
	case errors.Is(err, windows.ERROR_ALREADY_EXISTS):
		release()
		return nil, InUse(unknownHolder)
	case errors.Is(err, windows.ERROR_ACCESS_DENIED):
		return nil, InUse("another user of this computer")
	case err != nil:
		return nil, fmt.Errorf("cannot lock the instrument: %w", err)
	}
	return release, nil
}
