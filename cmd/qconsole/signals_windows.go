package main

import (
	"fmt"
	"os"
	"runtime"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	user32          = windows.NewLazySystemDLL("user32.dll")
	registerClass   = user32.NewProc("RegisterClassW")
	createWindow    = user32.NewProc("CreateWindowExW")
	getMessage      = user32.NewProc("GetMessageW")
	dispatchMessage = user32.NewProc("DispatchMessageW")
	defaultHandler  = user32.NewProc("DefWindowProcW")

	setExecutionState = windows.NewLazySystemDLL("kernel32.dll").NewProc("SetThreadExecutionState")
)

const (
	wmClose      = 0x10 // from taskkill without /F
	wmEndSession = 0x16
	stayAwake    = 0x8000_0001 // ES_CONTINUOUS | ES_SYSTEM_REQUIRED
)

// holdSignals makes logging off and shutting down stop a session in good order,
// and keeps an idle computer from sleeping with a real actuator still driven.
//
// Windows tells a process that has loaded user32.dll, as the clipboard library
// does, of the session's end only through a window. So this makes a hidden one.
func holdSignals(hardware bool) {
	made := make(chan error)
	go func() {
		runtime.LockOSThread() // the window and the execution state belong to a thread
		if hardware {
			_, _, _ = setExecutionState.Call(stayAwake)
		}
		made <- createHiddenWindow()
		var message [8]uintptr // room for a MSG, which is only passed on
		for {
			if result, _, _ := getMessage.Call(uintptr(unsafe.Pointer(&message)), 0, 0, 0); int32(result) <= 0 {
				return
			}
			_, _, _ = dispatchMessage.Call(uintptr(unsafe.Pointer(&message)))
		}
	}()
	if err := <-made; err != nil && hardware {
		fmt.Fprintf(os.Stderr, "qconsole: cannot watch for logging off (%v): stop the run before you do\n", err)
	}
}

// windowClass is WNDCLASSW.
type windowClass struct {
	_       uint32
	handler uintptr
	_       [2]int32
	_       [5]uintptr
	name    *uint16
}

func createHiddenWindow() error {
	class := windowClass{handler: windows.NewCallback(handleWindowMessage), name: windows.StringToUTF16Ptr("qconsole")}
	if atom, _, err := registerClass.Call(uintptr(unsafe.Pointer(&class))); atom == 0 {
		return err
	}
	if window, _, err := createWindow.Call(0, uintptr(unsafe.Pointer(class.name)), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0); window == 0 {
		return err
	}
	return nil
}

func handleWindowMessage(window, message, first, second uintptr) uintptr {
	if message == wmClose || message == wmEndSession && first != 0 {
		stopSignals <- syscall.SIGTERM
		select {} // Windows may end the process as soon as this returns, so leave the exit to main
	}
	result, _, _ := defaultHandler.Call(window, message, first, second)
	return result
}
