package optimal

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/internal/cache"
)

// Cache keeps solutions in a folder, one file each. Any number of processes may
// share it. A nil Cache keeps nothing.
type Cache struct{ folder cache.Folder }

// UserCache returns the user's cache of policies.
func UserCache() *Cache { return &Cache{cache.Policies()} }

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

// load returns a solution if the cache has it whole.
func (c *Cache) load(key string) (*solution, bool) {
	if c == nil {
		return nil, false
	}
	body, ok := c.folder.Load(key)
	s := new(solution)
	return s, ok && gob.NewDecoder(bytes.NewReader(body)).Decode(s) == nil
}

func (c *Cache) store(key string, s *solution) error {
	if c == nil {
		return nil
	}
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(s); err != nil {
		return err
	}
	return c.folder.Store(key, body.Bytes())
}
