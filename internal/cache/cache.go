// Package cache keeps the results of long computations between runs.
package cache

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/internal/xdg"
)

// Folder keeps entries, one file each. Any number of processes may share it.
type Folder struct {
	Dir   string
	Limit int64 // in bytes; beyond it, the least recently used entries are removed
}

// Policies returns the user's cache of solved and trained feedback laws.
func Policies() Folder { return Folder{filepath.Join(xdg.Cache(), "policies"), 500e6} }

// Path returns the file of an entry.
func (f Folder) Path(key string) string { return filepath.Join(f.Dir, key+".policy") }

// checksum covers the key too, so an entry is good only under its own name.
func checksum(key string, body []byte) []byte {
	return binary.LittleEndian.AppendUint32(nil, crc32.Update(crc32.ChecksumIEEE([]byte(key)), crc32.IEEETable, body))
}

// Load returns an entry if the cache has it whole.
func (f Folder) Load(key string) (body []byte, ok bool) {
	entry, err := os.ReadFile(f.Path(key))
	if err != nil || len(entry) < crc32.Size || !bytes.Equal(entry[:crc32.Size], checksum(key, entry[crc32.Size:])) {
		return nil, false
	}
	_ = os.Chtimes(f.Path(key), time.Time{}, time.Now()) // at worst it is evicted early
	return entry[crc32.Size:], true
}

// Store writes an entry atomically.
func (f Folder) Store(key string, body []byte) error {
	size := int64(crc32.Size + len(body))
	if size > f.Limit {
		return fmt.Errorf("it takes %d MB, and the cache holds %d MB", size/1e6, f.Limit/1e6)
	}
	if err := os.MkdirAll(f.Dir, 0o700); err != nil {
		return err
	}
	f.shrinkTo(f.Limit - size)
	return output.Write(f.Path(key), nil, nil, func(w io.Writer) error {
		_, err := io.Copy(w, io.MultiReader(bytes.NewReader(checksum(key, body)), bytes.NewReader(body)))
		return err
	})
}

// shrinkTo keeps the most recently used files that fit into room. Failures are
// ignored, since another process may be doing the same.
func (f Folder) shrinkTo(room int64) {
	entries, _ := os.ReadDir(f.Dir)
	var files []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, file := range files {
		room -= file.Size()
		if room < 0 {
			_ = os.Remove(filepath.Join(f.Dir, file.Name()))
		}
	}
}
