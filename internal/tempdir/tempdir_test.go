//go:build unix

package tempdir

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyOurOwnStaleEntriesAreSwept(t *testing.T) {
	parent, elsewhere := t.TempDir(), t.TempDir()
	live, err := New(parent)
	must(t, err)
	defer live.Remove()
	dead, err := New(parent)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dead.Path, "draft"), nil, 0o600))
	must(t, dead.lock.Close()) // as the system does after a kill

	file := func(name string, age time.Duration) string {
		path := filepath.Join(parent, name)
		must(t, os.WriteFile(path, nil, 0o600))
		must(t, os.Chtimes(path, time.Time{}, time.Now().Add(-age)))
		return path
	}
	link := filepath.Join(parent, ".qconsole-LINKLINKLINK")
	must(t, os.Symlink(elsewhere, link))
	stays := map[string]bool{
		live.Path: true, dead.Path: false, link: true, elsewhere: true,
		file(".qconsole-OLDOLDOLDOLD", 2*fileLifetime):     false,
		file(".qconsole-OLDOLDOLDOLD-wal", 2*fileLifetime): false,
		file(".qconsole-NEWNEWNEWNEW", time.Hour):          true,
		file(".qconsole-notes", 2*fileLifetime):            true,
	}
	foreign := filepath.Join(parent, ".qconsole-THEIRSTHEIRS")
	must(t, os.Mkdir(foreign, 0o777))
	stays[foreign] = os.Chown(foreign, os.Geteuid()+1, -1) == nil // only root can give it away

	next, err := New(parent)
	must(t, err)
	next.Remove()
	stays[next.Path] = false
	for path, want := range stays {
		if _, err := os.Lstat(path); (err == nil) != want {
			t.Errorf("%s: want it kept: %v, got %v", filepath.Base(path), want, err)
		}
	}
}

func TestASweepNeverTakesAFolderThatIsBeingMade(t *testing.T) {
	parent := t.TempDir()
	var all sync.WaitGroup
	for range 4 {
		all.Go(func() {
			for range 200 {
				d, err := New(parent)
				if err == nil {
					err = os.WriteFile(filepath.Join(d.Path, "draft"), nil, 0o600)
				}
				if err != nil {
					t.Error(err)
				}
				d.Remove()
			}
		})
	}
	all.Wait()
}
