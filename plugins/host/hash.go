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
	go hash()
	return func() (string, error) {
		sum := hash()
		after, err := os.Stat(path)
		if err != nil || !os.SameFile(before, after) || !before.ModTime().Equal(after.ModTime()) {
			return "", fmt.Errorf("%s changed while it was starting: pick it again when the build has finished", path)
		}
		return sum, nil
	}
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
