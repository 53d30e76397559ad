package quantum

import "math"

const (
	cacheSteps    = 512 // holds the 401 controls of the paper's optimal law
	cacheSlotBits = 11  // four slots a step keep probe sequences short
)

// Cache remembers a model's steps for the controls seen lately. When it is
// full it starts again, which costs less than tracking which is the oldest.
// It is not safe for concurrent use.
type Cache struct {
	model     *Model
	expansion *expansion // nil if there is none
	steps     []Step
	slots     [1 << cacheSlotBits]struct { // open addressing on the bits of u
		u    float64
		step *Step
	}
}

// NewCache returns an empty cache. The model must not change afterwards.
func NewCache(m *Model) *Cache {
	return &Cache{model: m, expansion: newExpansion(m), steps: make([]Step, 0, cacheSteps)}
}

// Step returns the step under the control u, valid until the next call.
// Past the first few, it does not allocate.
func (c *Cache) Step(u float64) (*Step, error) {
	home := math.Float64bits(u) * 0x9e3779b97f4a7c15 >> (64 - cacheSlotBits)
	i := home
	for ; c.slots[i].step != nil; i = (i + 1) % uint64(len(c.slots)) {
		if c.slots[i].u == u {
			return c.slots[i].step, nil
		}
	}
	if len(c.steps) == cap(c.steps) {
		clear(c.slots[:])
		c.steps, i = c.steps[:0], home
	}
	grown := c.steps[:len(c.steps)+1]
	step := &grown[len(c.steps)]
	if g := c.model.Generators(u); c.expansion == nil || !c.expansion.fill(step, &g) {
		if err := c.model.fill(step, u); err != nil {
			return nil, err
		}
	}
	c.steps = grown
	c.slots[i].u, c.slots[i].step = u, step
	return step, nil
}
