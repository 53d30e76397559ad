package host

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// isolation gives a plugin a hidden console of its own, out of reach of Ctrl-C and
// of our window's closing. It starts suspended, so that it joins its job before
// it can have children.
func isolation() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: windows.CREATE_NO_WINDOW | windows.CREATE_SUSPENDED}
}

// group is a plugin's job object. Windows kills all that is in it when its
// handle closes, and so when the host dies, however it dies.
type group struct {
	mu  sync.Mutex
	job windows.Handle // 0 once closed
}

// resumeProcess does without the thread's handle, which os/exec does not keep.
var resumeProcess = windows.NewLazySystemDLL("ntdll.dll").NewProc("NtResumeProcess")

func (g *group) start(cmd *exec.Cmd) error {
	if err := cmd.Start(); err != nil {
		return err
	}
	var joined error
	err := cmd.Process.WithHandle(func(process uintptr) { joined = g.join(windows.Handle(process)) })
	if err = errors.Join(err, joined); err != nil {
		_ = g.kill()
		_, _ = cmd.Process.Kill(), cmd.Wait()
		cmd.Process = nil // as if it had never started
		return fmt.Errorf("cannot tie its life to the console's: %w", err)
	}
	return nil
}

// join puts a suspended process in a new job, and lets it run.
func (g *group) join(process windows.Handle) (err error) {
	if g.job, err = windows.CreateJobObject(nil, nil); err != nil {
		return err
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	// The second flag spares a crash its dialog, behind which the plugin would hang.
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | windows.JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION
	var pinner runtime.Pinner // the call takes its address as a mere number
	pinner.Pin(&limits)
	defer pinner.Unpin()
	_, err = windows.SetInformationJobObject(g.job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	if err != nil {
		return err
	}
	if err := windows.AssignProcessToJobObject(g.job, process); err != nil {
		return err
	}
	if status, _, _ := resumeProcess.Call(uintptr(process)); status != 0 {
		return windows.NTStatus(status)
	}
	return nil
}

func (g *group) kill() (err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.job != 0 {
		err = windows.CloseHandle(g.job)
		g.job = 0
	}
	return err
}

func explainStart(err error) error {
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return fmt.Errorf("%w: install Python, or give the path of python.exe on the script's #! line", err)
	case errors.Is(err, windows.ERROR_BAD_EXE_FORMAT), errors.Is(err, windows.ERROR_EXE_MACHINE_TYPE_MISMATCH):
		return fmt.Errorf("%w: build it for this machine", err)
	case errors.Is(err, windows.ERROR_SHARING_VIOLATION):
		return fmt.Errorf("%w: it is still being written, so try again", err)
	}
	return err
}
