//go:build interop && linux

package platforms

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// useWheel runs in the new environment, and prints the bundled binary's summary of a run.
const useWheel = `
import base64, hashlib, importlib.metadata, pathlib, subprocess, sys
import qconsole

package = pathlib.Path(qconsole.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert any(need.startswith("numpy") for need in importlib.metadata.requires("qconsole"))
hashed = [file for file in importlib.metadata.files("qconsole") if file.hash]
assert "qconsole/bin/qconsole" in map(str, hashed)
for file in hashed:
    digest = hashlib.sha256(file.read_binary()).digest()
    assert base64.urlsafe_b64encode(digest).decode().rstrip("=") == file.hash.value, file
subprocess.run([package / "bin/qconsole", *"run --headless --steps 100 --timeout 1m --no-record --json".split()], check=True)
`

func TestInteropWheelInstallsWithItsBinary(t *testing.T) {
	folder, python := t.TempDir(), os.Getenv("CONDA_PYTHON")
	must(t, setUp(nil, "go", "run", "-C", root, "./tools/dist/wheel", use(t, native).words[0], "linux/"+runtime.GOARCH, folder))
	wheels, _ := filepath.Glob(folder + "/*.whl")
	if len(wheels) != 1 {
		t.Fatalf("it built %q", wheels)
	}
	must(t, setUp(nil, python, "-m", "venv", "--without-pip", "--system-site-packages", folder+"/env"))
	fresh := platform{words: []string{folder + "/env/bin/python", "-I"}, env: append(xdgFolders(), "QCONSOLE=")}
	fresh.run(t, folder, "-m", "pip", "install", "--no-index", "--no-deps", "--no-compile", "--disable-pip-version-check", wheels[0])
	if got := summaryOf(t, fresh.run(t, folder, "-c", useWheel)); got.Steps != 100 {
		t.Errorf("the bundled binary's run was %+v", got)
	}
}
