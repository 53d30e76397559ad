//go:build unix

package recordings

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
)

// killedRun returns a recording whose steps are still in its log, in a place
// where not even root can make the log's index.
func killedRun(t *testing.T, e *experiment.Experiment) (string, []*engine.Frame) {
	disk, w, truth, feed := faultyWriter(t, e, false, 100)
	must(t, feed(100))
	awaitLength(t, disk.path, 100)
	path := filepath.Join(t.TempDir(), "killed.qrec")
	for _, suffix := range []string{"", logSuffix} {
		must(t, copyFile(path+suffix, disk.path+suffix))
	}
	must(t, w.Close())
	must(t, os.Symlink("nowhere/index", path+indexSuffix))
	return path, truth
}

func TestAFullTemporaryFolderIsNotCalledDamage(t *testing.T) {
	// The limit holds for a whole process, and would also stop `go test` writing its log.
	if os.Getenv("IN_OWN_PROCESS") == "" {
		t.Setenv("IN_OWN_PROCESS", "1")
		if out, err := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$").CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
		return
	}
	inBothFormats(t, func(t *testing.T, e *experiment.Experiment) {
		path, truth := killedRun(t, e)
		temporary := t.TempDir()
		t.Setenv("TMPDIR", temporary)
		var usual syscall.Rlimit
		must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
		// The first has no room for the copy, and the second none for its index of 32 KiB.
		for _, room := range []uint64{1000, 30_000} {
			must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: room, Max: usual.Max}))
			_, err := Open(path)
			must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))
			if err == nil || strings.Contains(err.Error(), "damaged") || !strings.Contains(err.Error(), temporary+" cannot take") {
				t.Errorf("with %d bytes of room: %v", room, err)
			}
		}
		r := open(t, path)
		if compare(t, r, truth) != nil || r.Length() != 100 {
			t.Errorf("with room, %d steps are read", r.Length())
		}
		must(t, r.Close())
		if left, _ := os.ReadDir(temporary); len(left) > 0 {
			t.Errorf("%v is left behind", left)
		}
	})
}

func TestEveryCommitIsSyncedOnHardware(t *testing.T) {
	const normal, full = 1, 2 // SQLite's numbers
	for hardware, want := range map[bool]int{false: normal, true: full} {
		disk, w, _, feed := faultyWriter(t, rehearsal.Load(t, "demo"), hardware, 1)
		must(t, feed(1))
		eventually(t, "the file is made", w.Exists)
		var synchronous, fullSync int
		must(t, disk.db.QueryRow("PRAGMA synchronous").Scan(&synchronous))
		must(t, disk.db.QueryRow("PRAGMA fullfsync").Scan(&fullSync))
		if synchronous != want || fullSync != 1 {
			t.Errorf("hardware %v: synchronous is %d, and fullfsync %d", hardware, synchronous, fullSync)
		}
		must(t, w.Close())
	}
}

func TestARunClearsTheDraftsOfKilledOnes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run.qrec")
	stale := filepath.Join(filepath.Dir(path), ".qconsole-KILLEDKILLED")
	must(t, os.Mkdir(stale, 0o700))
	must(t, os.WriteFile(filepath.Join(stale, "draft"), nil, 0o600))
	w, err := Create(path, Run{Experiment: rehearsal.Load(t, "demo")})
	must(t, err)
	must(t, w.Close())
	if n := filesBeside(t, path); n != 0 {
		t.Errorf("%d files are left", n)
	}
}
