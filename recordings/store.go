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
	"sync/atomic"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/qconsole/qconsole/internal/tempdir"
)

// maxRowBytes is far above any row that a writer makes.
const maxRowBytes = 64 << 20

// store reads checked rows from a file that may come from anywhere.
//
// It leaves all opening of the file to SQLite: closing a second descriptor
// would drop the locks of a writer in the same process.
type store struct {
	path    string
	version int
	db      *sql.DB
	conn    *sql.Conn
	scratch *tempdir.Dir // holds a copy, if the original could not be read in place
	closed  atomic.Bool
}

// ErrForeign means that a file is something other than a recording.
var ErrForeign = errors.New("is not a qconsole recording: name a *" + Extension + " file; `qconsole list` shows yours")

// openStore words its errors to follow the file's name, as in "run.qrec is truncated".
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
	if hasLog(path) && isDiskError(err) {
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
	s.conn, err = s.db.Conn(ctx)
	if err != nil {
		return err
	}
	if _, err := sqlite.Limit(s.conn, sqlite3.SQLITE_LIMIT_LENGTH, maxRowBytes); err != nil {
		return err
	}
	var application, pageSize int64
	err = s.conn.QueryRowContext(ctx, "SELECT * FROM pragma_application_id, pragma_user_version, pragma_page_size").
		Scan(&application, &s.version, &pageSize)
	switch {
	case err != nil:
		return err
	case application != applicationID:
		return ErrForeign
	case s.version > formatVersion:
		return newerError(s.version)
	case s.version < 1:
		return errTables
	case !hasLog(s.path) && s.bytes()%pageSize != 0:
		return errors.New("it ends in the middle of a page")
	}
	return s.checkTables(ctx)
}

var errTables = errors.New("its tables are not those of a recording")

// checkTables refuses views and the like, which could compute for ever.
func (s *store) checkTables(ctx context.Context) error {
	for _, table := range tablesOf(s.version) {
		var plain int
		err := s.conn.QueryRowContext(ctx, "SELECT count(*) FROM sqlite_schema WHERE type = 'table' AND name = ? AND sql = ?",
			table, "CREATE TABLE "+table+" "+columns).Scan(&plain)
		if err != nil {
			return err
		}
		if plain != 1 {
			return errTables
		}
	}
	return nil
}

type newerError int64

func (version newerError) Error() string {
	return fmt.Sprintf("has format version %d, and this qconsole reads up to version %d: install a newer qconsole",
		int64(version), formatVersion)
}

// diagnose looks at SQLite's file header to say why a file did not open.
func diagnose(path string, size int64, err error) error {
	if errors.Is(err, ErrForeign) || errors.As(err, new(newerError)) || errors.As(err, new(copyError)) {
		return err
	}
	if sqliteCode(err) == sqlite3.SQLITE_BUSY {
		return fmt.Errorf("is locked by another program: %w; close that, and try again", err)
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
	case isDiskError(err):
		return fmt.Errorf("cannot be read: %w; check the disk that it is on", err)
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
	errAbsent       = errors.New("the data is gone from the file")
	errReaderClosed = errors.New("the recording is not open")
	errChecksum     = errors.New("the checksum does not match")
)

// get returns a row's data, if its checksum holds.
func (s *store) get(table string, id int64) (data []byte, err error) {
	if !s.isOpen() {
		return nil, errReaderClosed
	}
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

// scan yields the undamaged rows with ids from first to last, in order. No query
// is open while it yields, so the caller may close the store at any point.
func (s *store) scan(table string, first, last int64) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for next := first; next <= last && s.isOpen(); {
			rows, more, err := s.readRows(table, next, last)
			for _, r := range rows {
				if !yield(r.id, r.data) {
					return
				}
				next = r.id + 1
			}
			if !more {
				return
			}
			if err != nil {
				next++ // step past a damaged page, one id at a time
			}
		}
	}
}

// scanBytes is about how much one query of a scan reads.
const scanBytes = 64 << 10

// readRows returns the first undamaged rows in a range of ids, and whether
// more may follow them.
func (s *store) readRows(table string, first, last int64) (found []row, more bool, err error) {
	query := "SELECT id, crc, data FROM " + table + " WHERE id BETWEEN ? AND ? ORDER BY id"
	rows, err := s.conn.QueryContext(context.Background(), query, first, last)
	if err != nil {
		return nil, sqliteCode(err) == sqlite3.SQLITE_CORRUPT, err
	}
	defer rows.Close()
	size := 0
	for size < scanBytes && rows.Next() {
		r, crc := row{table: table}, int64(0)
		if rows.Scan(&r.id, &crc, &r.data) == nil && first <= r.id && r.id <= last && crc == checksum(r.data) {
			found = append(found, r)
			first, size = r.id+1, size+len(r.data)
		}
	}
	return found, size >= scanBytes || rows.Err() != nil, rows.Err()
}

// lastID returns a table's highest id, or -1 if it is empty.
func (s *store) lastID(table string) (id int64, err error) {
	err = s.conn.QueryRowContext(context.Background(), "SELECT coalesce(max(id), -1) FROM "+table).Scan(&id)
	return id, err
}

// isOpen is false for the nil store of a zero Reader, too.
func (s *store) isOpen() bool { return s != nil && !s.closed.Load() }

func (s *store) close() (err error) {
	defer s.scratch.Remove()
	if s.conn != nil {
		err = s.conn.Close()
	}
	return errors.Join(err, s.db.Close())
}
