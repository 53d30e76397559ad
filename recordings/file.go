package recordings

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/tempdir"
)

// file is a recording that is being written. It is in SQLite's write-ahead
// mode until it is closed, so that it survives a kill and can be read meanwhile.
type file struct {
	path    string
	replace bool
	syncAll bool // sync every commit, and not only every megabyte
	db      *sql.DB
}

func newFile(name string, run Run) (*file, error) {
	f := &file{path: resolve(name), replace: run.Replace, syncAll: run.Hardware}
	existing, err := os.Lstat(f.path)
	switch {
	case err == nil && !existing.Mode().IsRegular():
		return nil, fault.Inputf("cannot record into %s, which is not an ordinary file: name a file, such as run%s", name, Extension)
	case err == nil && !f.replace:
		return nil, fault.Inputf("%s exists: choose another name, or replace it with --force", name)
	case err == nil && hasLog(f.path) && sqliteCode(mergeLog(f.path)) == sqlite3.SQLITE_BUSY:
		return nil, fault.Inputf("%s is being recorded or replayed: choose another name", name)
	case err == nil || errors.Is(err, fs.ErrNotExist):
		var probe *tempdir.Dir
		probe, err = tempdir.New(filepath.Dir(f.path))
		if err == nil {
			probe.Remove()
			return f, nil
		}
	}
	return nil, fault.Inputf("cannot record into %s: %w; name a file in a folder that exists and is yours, or use --no-record",
		name, errors.Unwrap(err))
}

// create builds the file under another name, so that what appears at the path
// is a valid recording from its first moment.
func (f *file) create(version int, rows []row) error {
	folder, err := tempdir.New(filepath.Dir(f.path))
	if err != nil {
		return err
	}
	defer folder.Remove()
	draft := filepath.Join(folder.Path, "draft")
	if err := initialise(draft, version, rows); err != nil {
		return err
	}
	if _, err := os.Lstat(f.path); err == nil && !f.replace {
		return fmt.Errorf("another program has made %s meanwhile", f.path)
	}
	// An earlier recording's log would be taken for this one's. An empty one
	// tells readers that the file is going to change.
	removeAll(f.path+logSuffix, f.path+indexSuffix)
	if err := os.WriteFile(f.path+logSuffix, nil, 0o666); err != nil {
		return err
	}
	if err := tempdir.Rename(draft, f.path); err != nil {
		removeAll(f.path + logSuffix)
		return err
	}
	// The log is merged into the main file every megabyte, always with a sync.
	synchronous := "synchronous(NORMAL)"
	if f.syncAll {
		synchronous = "synchronous(FULL)"
	}
	f.db = connect(f.path, "mode=rw&_txlock=immediate", "busy_timeout(1000)", synchronous, "wal_autocheckpoint(512)", "cache_size(-1024)")
	return nil
}

func initialise(path string, version int, rows []row) error {
	db := connect(path, "mode=rwc", "journal_mode(OFF)", "synchronous(OFF)")
	// A page of this size holds one chunk's summaries with little to spare.
	script := fmt.Sprintf("PRAGMA page_size = 2048; PRAGMA application_id = %d; PRAGMA user_version = %d;", applicationID, version)
	for _, table := range tablesOf(version) {
		script += "CREATE TABLE " + table + " " + columns + ";"
	}
	_, err := db.Exec(script)
	if err == nil {
		err = putRows(db, rows)
	}
	if err == nil {
		_, err = db.Exec("PRAGMA synchronous = NORMAL; PRAGMA journal_mode = WAL")
	}
	return errors.Join(err, db.Close())
}

func (f *file) put(rows []row) error {
	err := putRows(f.db, rows)
	if err != nil {
		_, _ = f.db.Exec("PRAGMA wal_checkpoint(TRUNCATE)") // may make room for the next try
	}
	return err
}

func putRows(db *sql.DB, rows []row) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	for _, r := range rows {
		// Deleting first lets a growing chunk reuse its own pages.
		if _, err := tx.Exec("DELETE FROM "+r.table+" WHERE id = ?", r.id); err != nil {
			return err
		}
		if _, err := tx.Exec("INSERT INTO "+r.table+" VALUES (?, ?, ?)", r.id, checksum(r.data), r.data); err != nil {
			return err
		}
	}
	return tx.Commit()
}

func (f *file) touch() {
	_ = os.Chtimes(f.path+logSuffix, time.Time{}, time.Now()) // then the run only looks killed
}

func (f *file) close() error {
	_, err := f.db.Exec("PRAGMA wal_checkpoint(TRUNCATE)")
	err = errors.Join(err, f.db.Close())
	if err == nil {
		err = mergeLog(f.path)
	}
	if err == nil || sqliteCode(err) == sqlite3.SQLITE_BUSY { // then the last reader merges the log
		return nil
	}
	return fmt.Errorf("part of the recording is still in %s, so keep the two together: %w", f.path+logSuffix, err)
}

func removeAll(paths ...string) {
	for _, path := range paths {
		_ = os.Remove(path) // most are not there
	}
}
