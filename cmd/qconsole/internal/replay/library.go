package replay

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings"
)

// Library is the [feed.Library] of the recordings in a folder.
type Library struct {
	Folder string
}

// List implements [feed.Library]. A folder that is not there yet is empty.
func (l Library) List() ([]feed.Listing, error) {
	entries, err := os.ReadDir(l.Folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	listings := []feed.Listing{}
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() && filepath.Ext(entry.Name()) == recordings.Extension {
			listings = append(listings, l.describe(info))
		}
	}
	slices.SortFunc(listings, func(a, b feed.Listing) int { return cmp.Or(b.Started.Compare(a.Started), cmp.Compare(b.Name, a.Name)) })
	return listings, nil
}

func (l Library) describe(file fs.FileInfo) feed.Listing {
	listing := feed.Listing{Name: file.Name(), Started: file.ModTime(), Bytes: file.Size()}
	path := filepath.Join(l.Folder, file.Name())
	if log, err := os.Stat(path + "-wal"); err == nil { // an unfinished run's newest steps
		listing.Bytes += log.Size()
	}
	recording, err := recordings.Open(path)
	if err != nil {
		listing.Problem = err.Error()
		return listing
	}
	defer recording.Close()
	header := recording.Header()
	listing.Experiment, listing.Device, listing.Started = header.Name, header.Device, header.Started
	listing.Controller, listing.Steps, listing.Finished = recording.LastController(), recording.Length(), recording.Finished()
	listing.Live = recording.Live()
	return listing
}

// Path returns where a recording is, given its name with or without the
// extension. It refuses paths and links, which could lead out of the folder.
func (l Library) Path(name string) (string, error) {
	if name != filepath.Base(name) {
		return "", fault.Inputf("%q is a path: give just the name of a recording in the recordings folder", name)
	}
	if filepath.Ext(name) != recordings.Extension {
		name += recordings.Extension
	}
	path := filepath.Join(l.Folder, name)
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return "", fault.Inputf("there is no recording named %q: list the recordings to see their names", name)
	}
	return path, nil
}

// Open implements [feed.Library].
func (l Library) Open(name string) (feed.Tape, error) {
	path, err := l.Path(name)
	if err != nil {
		return nil, err
	}
	tape, err := Open(path)
	if err != nil {
		return nil, err
	}
	return tape, nil
}
