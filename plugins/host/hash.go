package host

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"sync"
)

// startHash hashes an executable while it starts. Call the result once it has:
// it fails if the file changed meanwhile, since the hash could then be that of
// another program. A file that may be executed but not read has no hash.
func startHash(path string) func() (string, error) {
	before, _ := os.Stat(path)
	hash := sync.OnceValue(func() string { return hashFile(path) })
	if own, ownHash := ownExecutable(); isUnchanged(own, before) {
		hash = ownHash
	}
	go hash()
	return func() (string, error) {
		sum := hash()
		if after, _ := os.Stat(path); !isUnchanged(before, after) {
			return "", fmt.Errorf("%s changed while it was starting: pick it again when the build has finished", path)
		}
		return sum, nil
	}
}

// ownExecutable serves the bundled controllers. Hashing it takes longer than starting
// it, and a sweep starts it for every point, so that is done only once.
var ownExecutable = sync.OnceValues(func() (os.FileInfo, func() string) {
	path, _ := os.Executable() // if it is unknown, nothing matches it
	info, _ := os.Stat(path)
	return info, sync.OnceValue(func() string { return hashFile(path) })
})

func isUnchanged(before, after os.FileInfo) bool {
	return os.SameFile(before, after) && before.ModTime().Equal(after.ModTime())
}

func hashFile(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return ""
	}
	return hex.EncodeToString(hash.Sum(nil))
}
