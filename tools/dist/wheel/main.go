// Command wheel packs the Python package and a qconsole binary into a wheel, and
// prints the wheel's path. Run it from the repository's root:
//
//	go run ./tools/dist/wheel BINARY GOOS/GOARCH FOLDER
package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const source = "plugins/sdk/python"

// platformTags says where pip may install each build. The Linux ones are static,
// so suit any C library. Go sets the oldest macOS.
var platformTags = map[string][]string{
	"linux/amd64":   {"manylinux2014_x86_64", "manylinux_2_17_x86_64", "musllinux_1_1_x86_64"},
	"linux/arm64":   {"manylinux2014_aarch64", "manylinux_2_17_aarch64", "musllinux_1_1_aarch64"},
	"linux/arm":     {"manylinux2014_armv7l", "manylinux_2_17_armv7l", "musllinux_1_1_armv7l"},
	"darwin/amd64":  {"macosx_12_0_x86_64"},
	"darwin/arm64":  {"macosx_12_0_arm64"},
	"windows/amd64": {"win_amd64"},
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 4 || platformTags[os.Args[2]] == nil {
		log.Fatal("usage: wheel BINARY PLATFORM FOLDER, where PLATFORM is one of ", slices.Sorted(maps.Keys(platformTags)))
	}
	name, content, err := build(os.Args[1], os.Args[2])
	target := filepath.Join(os.Args[3], name)
	if err == nil {
		err = os.WriteFile(target, content, 0o666)
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(target)
}

func build(binary, platform string) (name string, content []byte, err error) {
	p, err := readProject(filepath.Join(source, "pyproject.toml"))
	if err != nil {
		return "", nil, err
	}
	w := newWheel()
	if err := w.addPackage(os.DirFS(source), p.Name); err != nil {
		return "", nil, err
	}
	program := p.Name + "/bin/qconsole"
	if strings.HasPrefix(platform, "windows/") {
		program += ".exe"
	}
	w.addFile(program, binary, 0o755)

	release, tags := p.Name+"-"+p.Version, platformTags[platform]
	info := release + ".dist-info/"
	w.addFile(info+"licenses/LICENSE", "LICENSE", 0o644)
	w.add(info+"METADATA", p.metadata(), 0o644)
	w.add(info+"WHEEL", describeWheel(tags), 0o644)
	content, err = w.close(info + "RECORD")
	return release + "-py3-none-" + strings.Join(tags, ".") + ".whl", content, err
}

func describeWheel(tags []string) []byte {
	text := []byte("Wheel-Version: 1.0\nGenerator: qconsole\nRoot-Is-Purelib: false\n")
	for _, tag := range tags {
		text = fmt.Appendf(text, "Tag: py3-none-%s\n", tag)
	}
	return text
}

// wheel is a zip archive with a record of each file's hash. It keeps its errors for close.
type wheel struct {
	content bytes.Buffer
	archive *zip.Writer
	record  []byte
	err     error
}

func newWheel() *wheel {
	w := new(wheel)
	w.archive = zip.NewWriter(&w.content)
	return w
}

// addPackage adds a Python package's sources, and none of what running it leaves.
func (w *wheel) addPackage(folder fs.FS, name string) error {
	return fs.WalkDir(folder, name, func(file string, _ fs.DirEntry, err error) error {
		if err != nil || !slices.Contains([]string{".py", ".pyi", ".typed"}, path.Ext(file)) {
			return err
		}
		content, err := fs.ReadFile(folder, file)
		w.add(file, content, 0o644)
		return err
	})
}

func (w *wheel) addFile(name, from string, mode fs.FileMode) {
	content, err := os.ReadFile(from)
	w.err = errors.Join(w.err, err)
	w.add(name, content, mode)
}

// modified is fixed, so that the same files give the same wheel.
var modified = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

func (w *wheel) add(name string, content []byte, mode fs.FileMode) {
	header := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: modified}
	header.SetMode(mode)
	entry, err := w.archive.CreateHeader(header)
	if err == nil {
		_, err = entry.Write(content)
	}
	w.err = errors.Join(w.err, err)
	sum := sha256.Sum256(content)
	w.record = fmt.Appendf(w.record, "%s,sha256=%s,%d\n", name, base64.RawURLEncoding.EncodeToString(sum[:]), len(content))
}

// close adds the record, which lists itself without a hash.
func (w *wheel) close(recordName string) ([]byte, error) {
	w.add(recordName, fmt.Appendf(w.record, "%s,,\n", recordName), 0o644)
	err := errors.Join(w.err, w.archive.Close())
	return w.content.Bytes(), err
}
