package offline

import (
	"cmp"
	"context"
	"io"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

// sink writes rows in some format.
type sink interface {
	// encode may be called for several runs of rows at once.
	encode(rows []float64) []byte
	// write gets each run in order, with what encode made of it.
	write(rows []float64, encoded []byte) error
	// finish completes the output, unless failed is set, and frees what the sink holds.
	finish(failed bool) error
}

// pipeline makes and encodes runs of rows on all cores, and writes them in order.
// It holds no more runs than there are cores.
type pipeline struct {
	*layout
	sink    sink
	ctx     context.Context // ends at the first failure
	fail    context.CancelCauseFunc
	workers errgroup.Group
	last    turn // of the latest run

	// The log likelihood runs on from shot to shot.
	current         float64 // the shot
	earlier, latest float64 // that of the shots before it, and its own so far
}

// turn has a channel for each stage that runs pass in order, closed once one has.
type turn struct{ summed, written chan struct{} }

func newTurn() turn { return turn{make(chan struct{}), make(chan struct{})} }

func newPipeline(ctx context.Context, w io.Writer, l *layout) (*pipeline, error) {
	p := &pipeline{layout: l, sink: &csvSink{layout: l, w: w}, last: newTurn()}
	if l.NPZ {
		rows, err := newRowFile(l.width)
		if err != nil {
			return nil, err
		}
		p.sink = &npzSink{layout: l, w: w, rows: rows}
	}
	close(p.last.summed)
	close(p.last.written)
	p.ctx, p.fail = context.WithCancelCause(ctx)
	p.workers.SetLimit(runtime.GOMAXPROCS(0))
	return p, nil
}

// submit has a worker make some rows. Those that come with an error are still
// written, and are the last. It returns any failure so far.
func (p *pipeline) submit(makeRows func() ([]float64, error)) error {
	before, own := p.last, newTurn()
	p.last = own
	p.workers.Go(func() error {
		rows, err := makeRows()
		<-before.summed
		p.sumLogLik(rows)
		close(own.summed)
		encoded := p.sink.encode(rows)
		<-before.written
		defer close(own.written)
		if p.ctx.Err() != nil {
			return nil
		}
		if err := cmp.Or(p.sink.write(rows, encoded), err); err != nil {
			p.fail(err)
		}
		return nil
	})
	return context.Cause(p.ctx)
}

func (p *pipeline) sumLogLik(rows []float64) {
	if !p.shots {
		return
	}
	for row := range slices.Chunk(rows, p.width) {
		if row[p.shot] != p.current {
			p.current, p.earlier = row[p.shot], p.earlier+p.latest
		}
		p.latest = row[p.logLik.start]
		row[p.logLik.start] += p.earlier
		if p.Linear {
			row[p.linear.end-1] += p.earlier
		}
	}
}

// close waits for the workers, and finishes the output. A failure of theirs comes
// earlier in the record than the caller's err, and so is returned first.
func (p *pipeline) close(err error) error {
	_ = p.workers.Wait() // they report through fail
	err = cmp.Or(context.Cause(p.ctx), err)
	p.fail(nil)
	return cmp.Or(err, p.sink.finish(err != nil))
}
