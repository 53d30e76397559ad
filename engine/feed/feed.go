// Package feed is the one interface through which live, replayed and remote
// sessions reach a screen. A screen pulls snapshots on its own clock; nothing
// is ever pushed at it.
package feed

import (
	"context"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Source is a run to look at. Its methods are safe for concurrent use.
type Source interface {
	// About returns what does not change during the run.
	About() About
	// Snapshot fills dst, reusing its slices. It returns quickly.
	Snapshot(view View, dst *Snapshot)
}

// Console is a source that takes commands: a live session.
type Console interface {
	Source
	Do(context.Context, engine.Command) error
}

// Tape is a source that can be wound: a recording. It keeps the play head,
// and the screen moves it.
type Tape interface {
	Source
	// Length returns the number of steps, which grows while the run is still
	// being recorded.
	Length() int64
	// Wind moves the play head to just after the given step, from 0 to Length.
	// It may read the file; the next Snapshot is of that moment.
	Wind(step int64)
	Close() error
}

// Smoother is a tape that can overlay the past quantum state.
type Smoother interface {
	Tape
	// Smooth works out the Smoothed series, which are empty until it has succeeded.
	// It may take long: the tape's other methods go on working meanwhile.
	Smooth(ctx context.Context, progress func(fraction float64)) error
}

// About describes a run.
type About struct {
	Experiment *experiment.Experiment
	Recording  string // the file being written or played; "" if there is none
	ShotSteps  int64  // the length of a shot, or 0 if the run is one long shot
	// For a replay with overlays, what the WhatIf and Shadow series show.
	AltModel, AltController string
	// AltExplains is the first step that only AltModel can explain, or 0.
	AltExplains int64
}

// View picks the stretch of history to draw.
type View struct {
	Zoom    int   // each column covers 2^Zoom steps; at most MaxZoom
	Columns int   // at most MaxColumns
	End     int64 // the last column holds this step; 0 means the newest, or the play head

	// Which of a snapshot's larger parts to fill. The others are left alone.
	State, Samples, Shots bool
}

// Range returns the index of the view's first column, and how many it has, in a
// run of so many steps.
func (v View) Range(steps int64) (first int64, columns int) {
	if v.End > 0 {
		steps = min(v.End, steps)
	}
	last := ColumnOf(steps, v.Zoom)
	first = max(last+1-int64(v.Columns), 0)
	return first, int(last + 1 - first)
}

// Limits on a view.
const (
	MaxZoom    = 26
	MaxColumns = 1024
)

// Snapshot is one frame's worth of a run.
type Snapshot struct {
	Status engine.Status
	// Columns[i] covers the steps from (First+i)·2^Zoom + 1 on. Since columns
	// are tied to step numbers, a scrolling chart does not shimmer. There are
	// View.Columns of them, or fewer early in a run; one that is not known
	// any more is empty.
	Columns []Column
	First   int64
	Events  []engine.Event // oldest first, and read-only; a tape has also those to come

	// State is the filter's after step StateStep. On a tape it may lag the play
	// head for a moment, or be empty.
	State     quantum.Density
	StateStep int64
	Posterior [][]float64 // comes with State: the weight of each value of each tracked parameter

	Trail   []Point        // the latest states of a two-level system, oldest first: see [Recent]
	Samples [][]Innovation // each input's latest samples, oldest first: see [Recent]
	Shots   [][]Moments    // each series' course over a shot: see [Shots]

	AltLogLik float64 // under About.AltModel
	Problem   string  // why some of this could not be read, if so
}

// ColumnOf returns the index of the column that holds a step, from 1 on.
func ColumnOf(step int64, zoom int) int64 { return (step - 1) >> zoom }
