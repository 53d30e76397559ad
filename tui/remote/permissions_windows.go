package remote

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/qconsole/qconsole/internal/shell"
)

const (
	readRights  = windows.GENERIC_ALL | windows.GENERIC_READ | windows.FILE_READ_DATA
	writeRights = windows.GENERIC_ALL | windows.GENERIC_WRITE | windows.FILE_WRITE_DATA | windows.FILE_APPEND_DATA |
		windows.WRITE_DAC | windows.WRITE_OWNER
)

// checkWriters refuses a key file that another user could change. One who replaced
// it would be its owner, so the folder needs no check.
func checkWriters(path string, _ fs.FileInfo) error {
	writers, err := holdersOf(path, writeRights)
	if err == nil && slices.ContainsFunc(writers, isAnotherUser) {
		return fmt.Errorf("%w %s: %s", errOthersMayWrite, path, makePrivateAdvice(path))
	}
	return err
}

// checkReaders refuses a private key that is open to every user.
func checkReaders(path string, _ fs.FileInfo) error {
	readers, err := holdersOf(path, readRights)
	if err == nil && slices.ContainsFunc(readers, isEveryUser) {
		return fmt.Errorf("%w: %s", errHostKeyExposed, makePrivateAdvice(path))
	}
	return err
}

func makePrivateAdvice(path string) string {
	return fmt.Sprintf("move it to a folder in your profile, and run icacls %s /reset on it there", shell.Quote(filepath.Base(path)))
}

// holdersOf lists a file's owner, who can take any right, and those to whom its
// access list allows one of these. Denials are ignored, which errs towards refusal.
func holdersOf(path string, rights windows.ACCESS_MASK) ([]*windows.SID, error) {
	const wanted = windows.OWNER_SECURITY_INFORMATION | windows.DACL_SECURITY_INFORMATION
	security, err := windows.GetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, wanted)
	if err != nil {
		return nil, fmt.Errorf("cannot tell who may use %s: %w", path, err)
	}
	owner, _, _ := security.Owner()
	list, _, _ := security.DACL()
	if owner == nil || list == nil { // as on a FAT drive
		everyone, err := windows.CreateWellKnownSid(windows.WinWorldSid)
		return []*windows.SID{everyone}, err
	}
	holders := []*windows.SID{owner}
	for i := range uint32(list.AceCount) {
		var entry *windows.ACCESS_ALLOWED_ACE
		if err := windows.GetAce(list, i, &entry); err != nil {
			return nil, err
		}
		if entry.Header.AceType == windows.ACCESS_ALLOWED_ACE_TYPE && entry.Mask&rights != 0 {
			holders = append(holders, (*windows.SID)(unsafe.Pointer(&entry.SidStart)))
		}
	}
	return holders, nil
}

// isAnotherUser trusts the system and administrators, as Unix does root.
func isAnotherUser(id *windows.SID) bool {
	trusted := []windows.WELL_KNOWN_SID_TYPE{
		windows.WinLocalSystemSid, windows.WinBuiltinAdministratorsSid, windows.WinCreatorOwnerRightsSid,
	}
	self, err := windows.GetCurrentProcessToken().GetTokenUser()
	return err != nil || !id.Equals(self.User.Sid) && !slices.ContainsFunc(trusted, id.IsWellKnown)
}

func isEveryUser(id *windows.SID) bool {
	return slices.ContainsFunc([]windows.WELL_KNOWN_SID_TYPE{
		windows.WinWorldSid, windows.WinAuthenticatedUserSid, windows.WinBuiltinUsersSid, windows.WinInteractiveSid,
	}, id.IsWellKnown)
}

// createPrivate makes a new file that only this user can open, whatever its folder allows.
func createPrivate(path string) (*os.File, error) {
	self, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return nil, err
	}
	// Owned by this user, inheriting nothing, with all rights for this user alone.
	security, err := windows.SecurityDescriptorFromString(fmt.Sprintf("O:%[1]sD:P(A;;FA;;;%[1]s)", self.User.Sid))
	if err != nil {
		return nil, err
	}
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	attributes := windows.SecurityAttributes{SecurityDescriptor: security}
	attributes.Length = uint32(unsafe.Sizeof(attributes))
	handle, err := windows.CreateFile(name, windows.GENERIC_WRITE, 0, &attributes, windows.CREATE_NEW, windows.FILE_ATTRIBUTE_NORMAL, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(handle), path), nil
}

// addKeyCommand returns what adds the user's own public key to a key file, in PowerShell.
func addKeyCommand(path string) string {
	return fmt.Sprintf(`mkdir -Force %s; Get-Content ~\.ssh\id_ed25519.pub | Add-Content %s`, shell.Quote(filepath.Dir(path)), shell.Quote(path))
}
