// Package cpu keeps a thread on one processor. A very fast loop and its plugin
// take turns on one that never idles, since waking an idle processor takes
// longer than their step. Only Linux can do this; elsewhere it does nothing.
package cpu

// Any stands for no processor in particular.
const Any = -1
