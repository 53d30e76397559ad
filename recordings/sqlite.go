package recordings

import (
	"database/sql"
	"errors"
	"net/url"
	"os"
	"path/filepath"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// SQLite keeps two more files beside one that is in write-ahead mode.
const (
	logSuffix   = "-wal"
	indexSuffix = "-shm"
)

// resolve returns the absolute path that SQLite names those two files after.
func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return path
}

func hasLog(path string) bool {
	_, err := os.Stat(path + logSuffix)
	return err == nil
}

// connect returns a database of one connection, which opens on first use.
func connect(path, options string, pragmas ...string) *sql.DB {
	pragmas = append(pragmas, "fullfsync(1)") // on macOS a plain sync stops at the drive's cache
	if path = filepath.ToSlash(path); filepath.IsAbs(path) && path[0] != '/' {
		path = "/" + path // or the drive would be taken for a host
	}
	address := url.URL{Scheme: "file", Path: path, RawQuery: options + "&" + url.Values{"_pragma": pragmas}.Encode()}
	db, _ := sql.Open("sqlite", address.String()) // fails only for a driver that is not linked in
	db.SetMaxOpenConns(1)
	return db
}

// mergeLog moves the log into the main file and removes it. It fails as busy if
// anyone else has the recording open.
func mergeLog(path string) error {
	db := connect(path, "mode=rw")
	_, err := db.Exec("PRAGMA journal_mode = DELETE")
	return errors.Join(err, db.Close())
}

// sqliteCode returns the primary result code behind err, or 0.
func sqliteCode(err error) int {
	if failed := new(sqlite.Error); errors.As(err, &failed) {
		return failed.Code() & 0xff
	}
	return 0
}

// isDiskError reports whether SQLite failed over a file's place, not its contents.
func isDiskError(err error) bool {
	switch sqliteCode(err) {
	case sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR:
		return true
	}
	return false
}
