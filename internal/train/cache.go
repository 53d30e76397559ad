package train

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/qconsole/qconsole/internal/cache"
)

// revision must change whenever the trainer's results do.
const revision = 3

// Cached returns the policy for a request from a cache, or else trains and stores
// it. The note says which. An interrupted training is an error, and is not stored.
func Cached(ctx context.Context, r Request, folder cache.Folder) (p *Policy, note string, err error) {
	key := fmt.Sprintf("%x", sha256.Sum256(fmt.Appendln(nil, "trained", revision, fingerprint(r.Experiment), r.Settings)))
	if entry, ok := folder.Load(key); ok {
		if p, err := parse(entry); err == nil {
			return p, "from the cache", nil
		}
	}
	result, err := Train(ctx, r)
	if err != nil {
		return nil, "", err
	} else if result.Stopped == Interrupted {
		return nil, "", ctx.Err()
	}
	var entry bytes.Buffer
	if err = result.Policy.Write(&entry); err == nil {
		err = folder.Store(key, entry.Bytes())
	}
	if err != nil {
		return result.Policy, "not cached: " + err.Error(), nil //nolint:nilerr // the policy is good all the same
	}
	return result.Policy, "trained now", nil
}
