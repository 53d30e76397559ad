// Package platforms tests what we ship for other computers: the Windows build in
// Wine, the arm64 build in qemu, and the Python wheel. `make interop` runs it.
package platforms
