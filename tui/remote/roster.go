package remote

import (
	"context"
	"slices"
	"sync"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
)

// roster knows who has a screen open, and ties the controls to that.
type roster struct {
	console feed.Console

	// turn keeps one terminal's Release from overtaking the next one's Claim.
	// It is apart from mu so that drawing a header never waits for the loop.
	turn sync.Mutex

	mu        sync.Mutex
	terminals []user // in order of arrival
}

// join gives an operator the controls if they are free. Leaving with their last
// terminal gives them up. The engine refuses both to watchers and after the
// run's end, which is as it should be.
func (r *roster) join(u user) (leave func()) {
	r.turn.Lock()
	defer r.turn.Unlock()
	_ = r.console.Do(context.Background(), engine.Command{Verb: engine.Claim, By: u.actor()})
	r.mu.Lock()
	defer r.mu.Unlock()
	r.terminals = append(r.terminals, u)
	return func() {
		r.turn.Lock()
		defer r.turn.Unlock()
		if last := r.remove(u); last {
			_ = r.console.Do(context.Background(), engine.Command{Verb: engine.Release, By: u.actor()})
		}
	}
}

func (r *roster) remove(u user) (last bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	i := slices.Index(r.terminals, u)
	r.terminals = slices.Delete(r.terminals, i, i+1)
	return !slices.Contains(r.terminals, u)
}

// names returns the comment of each key that has a screen open.
func (r *roster) names() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	names := []string{}
	for i, u := range r.terminals {
		if slices.Index(r.terminals, u) == i {
			names = append(names, u.comment)
		}
	}
	return names
}
