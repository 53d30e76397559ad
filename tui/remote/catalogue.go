package remote

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/qconsole/qconsole/plugins/host"
)

// catalogueTTL is short enough for a newly installed plugin to appear in time.
const catalogueTTL = 5 * time.Second

// catalogue shares the plugins' descriptions among all screens, since getting
// them starts every plugin.
type catalogue struct {
	describe func() []host.Entry

	mu      sync.Mutex
	latest  []host.Entry
	expires time.Time
}

func (c *catalogue) entries(context.Context) []host.Entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().After(c.expires) {
		c.latest = c.describe()
		c.expires = time.Now().Add(catalogueTTL)
	}
	return slices.Clone(c.latest)
}
