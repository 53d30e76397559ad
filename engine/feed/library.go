package feed

import "time"

// Library is a folder of recordings.
type Library interface {
	// List returns the recordings, newest first.
	List() ([]Listing, error)
	// Open opens one by its Name. It refuses anything outside the folder.
	Open(name string) (Tape, error)
}

// Listing sums up one recording.
type Listing struct {
	Name       string    `json:"name"` // of the file
	Experiment string    `json:"experiment"`
	Device     string    `json:"device"`
	Controller string    `json:"controller"` // the last in charge
	Started    time.Time `json:"started"`
	Steps      int64     `json:"steps"`
	Bytes      int64     `json:"bytes"`
	Finished   bool      `json:"finished"`          // false while recording, and after a kill
	Live       bool      `json:"live"`              // it is being recorded now
	Problem    string    `json:"problem,omitempty"` // why it cannot be read, if so
}
