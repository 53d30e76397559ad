package recordings

import (
	"context"
	"database/sql"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// maxRowBytes is far above any row that a writer makes.
const maxRowBytes = 8 << 20

// store reads checked rows from a file that may come from anywhere.
//
// It leaves all opening of the file to SQLite: closing a second descriptor
// would drop the locks of a writer in the same process.
type store struct {
	path    string
	db      *sql.DB
	conn    *sql.Conn
	scratch string // a folder to remove afterwards, if any
}

// ErrForeign means that a file is something other than a recording.
var ErrForeign = errors.New("is not a qconsole recording: name a *" + Extension + " file; `qconsole list` shows yours")

// openStore's errors read on from the name of the file.
func openStore(name string) (*store, error) {
	path := resolve(name)
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, errors.New("does not exist: `qconsole list` shows your recordings")
	case err != nil:
		return nil, fmt.Errorf("cannot be opened: %w", errors.Unwrap(err))
	case !info.Mode().IsRegular():
		return nil, ErrForeign
	}
	s := &store{path: path}
	err = s.open()
	if code := sqliteCode(err); hasLog(path) && (code == sqlite3.SQLITE_CANTOPEN || code == sqlite3.SQLITE_READONLY) {
		err = s.openCopy()
	}
	if err != nil {
		_ = s.close() // err says more
		return nil, diagnose(path, info.Size(), err)
	}
	return s, nil
}

func (s *store) open() (err error) {
	options := "mode=ro&_defensive=1"
	if !hasLog(s.path) {
		options += "&immutable=1" // needs no locks and no side files, so works in any folder
	}
	ctx := context.Background()
	s.db = connect(s.path, options, "busy_timeout(5000)", "trusted_schema(0)", "cell_size_check(1)", "cache_size(-512)")
	if s.conn, err = s.db.Conn(ctx); err != nil {
		return err
	}
	if _, err := sqlite.Limit(s.conn, sqlite3.SQLITE_LIMIT_LENGTH, maxRowBytes); err != nil {
		return err
	}
	var application, version, pageSize, plainTables int64
	err = s.conn.QueryRowContext(ctx, `SELECT *, (SELECT count(*) FROM sqlite_schema WHERE type = 'table' AND name IN (?, ?, ?, ?, ?) AND sql = 'CREATE TABLE ' || name || ' ' || ?)
		FROM pragma_application_id, pragma_user_version, pragma_page_size`,
		headerTable, progressTable, eventsTable, chunksTable, summariesTable, columns).Scan(&application, &version, &pageSize, &plainTables)
	switch {
	case err != nil:
		return err
	case application != applicationID:
		return ErrForeign
	case version > formatVersion:
		return newerError(version)
	case version < 1 || plainTables != int64(len(tables)):
		return errors.New("its tables are not those of a recording")
	case !hasLog(s.path) && s.bytes()%pageSize != 0:
		return errors.New("it ends in the middle of a page")
	}
	return nil
}

type newerError int64

func (version newerError) Error() string {
	return fmt.Sprintf("has format version %d, and this qconsole reads up to version %d: install a newer qconsole", int64(version), formatVersion)
}

// openCopy reads a killed run from a folder where SQLite cannot index its log.
func (s *store) openCopy() (err error) {
	_ = s.close() // it did not open
	if s.scratch, err = os.MkdirTemp("", "qconsole-"); err != nil {
		return err
	}
	original := s.path
	s.path = filepath.Join(s.scratch, "copy"+Extension)
	if err := errors.Join(copyFile(s.path, original), copyFile(s.path+logSuffix, original+logSuffix)); err != nil {
		return err
	}
	return s.open()
}

func copyFile(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// diagnose looks at SQLite's file header to say why a file did not open.
func diagnose(path string, size int64, err error) error {
	if errors.Is(err, ErrForeign) || errors.As(err, new(newerError)) || sqliteCode(err) == sqlite3.SQLITE_BUSY {
		return err
	}
	file, openErr := os.Open(path)
	if openErr != nil {
		return fmt.Errorf("cannot be opened: %w", errors.Unwrap(openErr))
	}
	defer file.Close()
	var head [100]byte
	n, _ := io.ReadFull(file, head[:])
	big := binary.BigEndian
	whole := int64(big.Uint16(head[16:])) * int64(big.Uint32(head[28:])) // page size × pages
	switch {
	case string(head[:16]) != "SQLite format 3\x00", n == len(head) && big.Uint32(head[68:]) != applicationID:
		return ErrForeign
	case n < len(head):
		return fmt.Errorf("is truncated, to %d bytes: copy it again from the original", size)
	case size < whole:
		return fmt.Errorf("is truncated, to %d of its %d bytes: copy it again from the original", size, whole)
	}
	return fmt.Errorf("is damaged beyond reading: %w; restore it from a copy", err)
}

// bytes returns the size of the file and its log.
func (s *store) bytes() (total int64) {
	for _, path := range []string{s.path, s.path + logSuffix} {
		if info, err := os.Stat(path); err == nil {
			total += info.Size()
		}
	}
	return total
}

var (
	errAbsent   = errors.New("the data is gone from the file")
	errChecksum = errors.New("the checksum does not match")
)

// get returns a row's data, if its checksum holds.
func (s *store) get(table string, id int64) (data []byte, err error) {
	var crc int64
	err = s.conn.QueryRowContext(context.Background(), "SELECT crc, data FROM "+table+" WHERE id = ?", id).Scan(&crc, &data)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return nil, errAbsent
	case err != nil:
		return nil, err
	case crc != checksum(data):
		return nil, errChecksum
	}
	return data, nil
}

func (s *store) getJSON(table string, id int64, into any) error {
	data, err := s.get(table, id)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, into)
}

// scan yields the sound rows with ids from first to last, in order, each valid
// until the next. It goes round a damaged page.
func (s *store) scan(table string, first, last int64) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for next, more := first, true; more && next <= last; next++ {
			rows, err := s.conn.QueryContext(context.Background(), "SELECT id, crc, data FROM "+table+" WHERE id BETWEEN ? AND ? ORDER BY id", next, last)
			if err != nil {
				more = sqliteCode(err) == sqlite3.SQLITE_CORRUPT
				continue
			}
			var id, crc int64
			var data sql.RawBytes
			for more && rows.Next() {
				if rows.Scan(&id, &crc, &data) == nil && next <= id && id <= last && crc == checksum(data) {
					next, more = id+1, yield(id, data)
				}
			}
			more = more && rows.Err() != nil
			_ = rows.Close() // only read
		}
	}
}

// lastID returns a table's highest id, or -1 if it is empty.
func (s *store) lastID(table string) (id int64, err error) {
	err = s.conn.QueryRowContext(context.Background(), "SELECT coalesce(max(id), -1) FROM "+table).Scan(&id)
	return id, err
}

func (s *store) close() (err error) {
	if s.conn != nil {
		err = s.conn.Close()
	}
	return errors.Join(err, s.db.Close(), os.RemoveAll(s.scratch))
}
