// Package tempdir makes temporary folders and files that a kill does not leave for ever.
//
// A process holds a lock on each of its folders, which the system releases
// however the process ends. A folder that can be locked is therefore stale.
package tempdir

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"time"
)

const prefix = ".qconsole-"

// ours matches the names that New gives, and SQLite's side files of them.
var ours = regexp.MustCompile(`^\.qconsole-[A-Z2-7]{12}(-wal|-shm)?$`)

// fileLifetime is when a plain file of such a name counts as stale. Earlier
// releases made those and held no lock, so only their age can tell.
const fileLifetime = 24 * time.Hour

var errLocked = errors.New("another process has the folder")

// Dir is a hidden folder that only its owner can enter. On Windows it is as
// private as its parent.
type Dir struct {
	Path string
	lock *os.File
}

// New makes a folder in parent, after removing this user's stale ones from it.
func New(parent string) (*Dir, error) {
	sweep(parent)
	for {
		d := &Dir{Path: filepath.Join(parent, prefix+rand.Text()[:12])}
		if err := os.Mkdir(d.Path, 0o700); err != nil {
			return nil, err
		}
		var err error
		d.lock, err = lock(d.Path)
		if errors.Is(err, errLocked) || errors.Is(err, fs.ErrNotExist) {
			continue // another process's sweep came between the two calls
		}
		// On a file system without locks the folder is usable, and never swept.
		return d, nil
	}
}

// Remove removes the folder and all that is in it. A nil Dir has nothing to remove.
func (d *Dir) Remove() {
	if d == nil {
		return
	}
	_ = os.RemoveAll(d.Path) // a later sweep tries again
	_ = d.lock.Close()       // only held
	_ = os.Remove(d.Path)    // on Windows, the lock was a file in it
}

// sweep removes what it can. A failure must not stop the work that follows.
func sweep(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !ours.MatchString(entry.Name()) {
			continue
		}
		path := filepath.Join(parent, entry.Name())
		info, err := entry.Info()
		switch {
		case err != nil || !owned(info):
		case info.IsDir():
			if held, err := lock(path); err == nil {
				(&Dir{path, held}).Remove()
			}
		case info.Mode().IsRegular() && time.Since(info.ModTime()) > fileLifetime:
			_ = os.Remove(path)
		}
	}
}
