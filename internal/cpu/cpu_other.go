//go:build !linux

package cpu

// Current returns Any.
func Current() int { return Any }

// Pinned returns Any.
func Pinned() int { return Any }

// Pin does nothing.
func Pin(int) (release func()) { return func() {} }
