package optimal

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"encoding/hex"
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

// Cache keeps solutions in a folder, one file each. Any number of processes may
// share it. A nil Cache keeps nothing.
type Cache struct {
	dir   string
	limit int64 // in bytes; beyond it, the least recently used entries are removed
}

// UserCache returns the user's cache of policies.
func UserCache() *Cache { return &Cache{filepath.Join(xdg.Cache(), "policies"), 500e6} }

// revision must change whenever the solver's results or their encoding do.
const revision = 5

// key names a problem by a hash of its numbers, so that two experiments share
// an entry exactly if they pose the same problem, however they are written.
func (p *problem) key() string {
	hash, g := sha256.New(), &p.grid
	fmt.Fprintln(hash, revision, p.Horizon, p.steps, p.dt, p.Discount, p.Risk, p.Tilt(), p.Tolerance,
		g.set, g.angles, g.bands, g.shells, p.outcomes())
	numbers := slices.Concat(p.controls, p.terminal[:])
	for _, a := range p.actions {
		numbers = append(numbers, a.cost[:]...)
		for _, m := range a.outcomes {
			numbers = append(numbers, slices.Concat(m[0][:], m[1][:], m[2][:], m[3][:])...)
		}
	}
	for i := range numbers {
		numbers[i] += 0 // turns −0 into 0
	}
	_ = binary.Write(hash, binary.LittleEndian, numbers) // a hash never fails
	return hex.EncodeToString(hash.Sum(nil))
}

func (c *Cache) path(key string) string { return filepath.Join(c.dir, key+".policy") }

// checksum covers the key too, so an entry is good only under its own name.
func checksum(key string, body []byte) []byte {
	return binary.LittleEndian.AppendUint32(nil, crc32.Update(crc32.ChecksumIEEE([]byte(key)), crc32.IEEETable, body))
}

// load returns a solution if the cache has it whole.
func (c *Cache) load(key string) (*solution, bool) {
	if c == nil {
		return nil, false
	}
	entry, err := os.ReadFile(c.path(key))
	if err != nil || len(entry) < crc32.Size {
		return nil, false
	}
	s, sum, body := new(solution), entry[:crc32.Size], entry[crc32.Size:]
	if !bytes.Equal(sum, checksum(key, body)) || gob.NewDecoder(bytes.NewReader(body)).Decode(s) != nil {
		return nil, false
	}
	_ = os.Chtimes(c.path(key), time.Time{}, time.Now()) // at worst it is evicted early
	return s, true
}

func (c *Cache) store(key string, s *solution) error {
	if c == nil {
		return nil
	}
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(s); err != nil {
		return err
	}
	size := int64(crc32.Size + body.Len())
	if size > c.limit {
		return fmt.Errorf("it takes %d MB, and the cache holds %d MB", size/1e6, c.limit/1e6)
	}
	if err := os.MkdirAll(c.dir, 0o700); err != nil {
		return err
	}
	c.shrinkTo(c.limit - size)
	return output.Write(c.path(key), nil, nil, func(w io.Writer) error {
		_, err := io.Copy(w, io.MultiReader(bytes.NewReader(checksum(key, body.Bytes())), &body))
		return err
	})
}

// shrinkTo keeps the most recently used files that fit into room. Failures are
// ignored, since another process may be doing the same.
func (c *Cache) shrinkTo(room int64) {
	entries, _ := os.ReadDir(c.dir)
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
			_ = os.Remove(filepath.Join(c.dir, file.Name()))
		}
	}
}
