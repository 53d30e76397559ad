package lock

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestALeftoverFileIsReusedAndThenRemoved(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lock")
	if err := os.WriteFile(path, []byte(strings.Repeat("a killed console ", 9)), 0o600); err != nil {
		t.Fatal(err)
	}
	release, err := acquireFile(path)
	if err != nil {
		t.Fatal(err)
	}
	_, err = acquireFile(path)
	if !errors.Is(err, ErrBusy) || !strings.Contains(err.Error(), Holder()) || strings.Contains(err.Error(), "killed") {
		t.Errorf("a second attempt gave %v", err)
	}
	release()
	if _, err := os.Lstat(path); err == nil {
		t.Error("the file is still there")
	}
}

func TestALinkInPlaceOfTheFileIsNotWrittenThrough(t *testing.T) {
	for _, link := range []func(string, string) error{os.Symlink, os.Link} {
		notes, path := filepath.Join(t.TempDir(), "notes"), filepath.Join(t.TempDir(), "lock")
		if err := errors.Join(os.WriteFile(notes, []byte("mine"), 0o600), link(notes, path)); err != nil {
			t.Fatal(err)
		}
		_, err := acquireFile(path)
		if now, _ := os.ReadFile(notes); err == nil || string(now) != "mine" {
			t.Errorf("the error is %v, and the file holds %q", err, now)
		}
	}
}
