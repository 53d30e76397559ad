package optimal

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// workers is read once, since scratch space is sized by it.
var workers = runtime.GOMAXPROCS(0)

// inParallel does tasks 0 to n−1 on all cores, and waits for them. Calls that
// are given the same worker never overlap.
func inParallel(n int, do func(worker, task int)) {
	var taken atomic.Int64
	work := func(worker int) {
		for task := int(taken.Add(1)) - 1; task < n; task = int(taken.Add(1)) - 1 {
			do(worker, task)
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(workers, n); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
}
