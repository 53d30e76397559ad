package lane

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// New creates a lane of the given size. The memory has no name in any folder, so
// nothing is left behind after a kill.
func New(size Size) (*Host, error) {
	if err := size.check(); err != nil {
		return nil, err
	}
	fd, err := unix.MemfdCreate("qconsole-lane", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, err
	}
	var m memory
	err = unix.Ftruncate(fd, int64(size.bytes()))
	if err == nil {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_ADD_SEALS, unix.F_SEAL_SHRINK|unix.F_SEAL_GROW|unix.F_SEAL_SEAL)
	}
	if err == nil {
		m, err = mapShared(fd, size)
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	path := fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), fd)
	return &Host{memory: m, Path: path, fd: fd, waiter: waiter{spin: hostSpin, slice: 5 * time.Millisecond}}, nil
}

// Close releases the memory. Further calls do nothing.
func (h *Host) Close() {
	if h.bytes == nil {
		return // the descriptor's number may be another file's by now
	}
	h.unmap()
	_ = unix.Close(h.fd)
}

func attach(path string, size Size) (memory, error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return memory{}, err
	}
	defer file.Close()
	// In another process namespace, the path could name some other file.
	seals, err := unix.FcntlInt(file.Fd(), unix.F_GET_SEALS, 0)
	if info, _ := file.Stat(); err != nil || seals&unix.F_SEAL_SHRINK == 0 || info == nil || info.Size() != int64(size.bytes()) {
		return memory{}, fmt.Errorf("%s is not the lane", path)
	}
	return mapShared(int(file.Fd()), size)
}

func mapShared(fd int, size Size) (memory, error) {
	bytes, err := unix.Mmap(fd, 0, size.bytes(), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return memory{}, err
	}
	return view(bytes, size), nil
}

func (m *memory) unmap() {
	_ = unix.Munmap(m.bytes)
	*m = memory{}
}

const (
	futexWait = 0
	futexWake = 1
)

// park sleeps while word holds seen. It may return early for any reason.
func park(word *atomic.Uint32, seen uint32, limit time.Duration) {
	timeout := unix.NsecToTimespec(limit.Nanoseconds())
	_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWait, uintptr(seen), uintptr(unsafe.Pointer(&timeout)), 0, 0)
}

func wake(word *atomic.Uint32) {
	_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWake, 1)
}
