package lane

import (
	"unsafe"

	"github.com/qconsole/qconsole/engine/quantum"
)

// The arrangements of a request's numbers. A change needs a new one: plugins built
// before it then fall back to the gRPC stream.
const (
	ByPath     = 1 // one Path after another
	ByQuantity = 2 // the states, the expectations, the samples and the controls
)

// Path is one qubit's share of a request.
type Path struct {
	State quantum.State
	DY, U float64
}

// Paths returns the first so many paths that lie in some numbers, in their memory.
func Paths(numbers []float64, n int) []Path {
	const each = int(unsafe.Sizeof(Path{}) / 8)
	return unsafe.Slice((*Path)(unsafe.Pointer(unsafe.SliceData(numbers[:n*each]))), n)
}
