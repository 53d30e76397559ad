//go:build interop && linux

package platforms

import (
	"bufio"
	"cmp"
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"
)

// addressIn returns the address in a plugin's handshake.
func addressIn(t *testing.T, handshake string) string {
	t.Helper()
	fields := strings.Split(handshake, "|")
	if len(fields) < 5 || fields[2] != "tcp" || !strings.HasPrefix(fields[3], "127.0.0.1:") {
		t.Fatalf("the handshake is %q, want TCP on loopback", handshake)
	}
	return fields[3]
}

// call makes one of the protocol's calls, with the secret if one is given.
func call(t *testing.T, address, method, secret string) codes.Code {
	t.Helper()
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	defer conn.Close()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	if secret != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "plugin-secret", secret)
	}
	return status.Code(conn.Invoke(ctx, "/qconsole.controller.v1.Controller/"+method, new(emptypb.Empty), new(emptypb.Empty)))
}

func checkRefusesStrangers(t *testing.T, address string) {
	t.Helper()
	for _, method := range []string{"Describe", "Prepare", "Run"} {
		for _, secret := range []string{"", "wrong"} {
			if got := call(t, address, method, secret); got != codes.Unauthenticated {
				t.Errorf("%s with the secret %q gave %v", method, secret, got)
			}
		}
	}
}

func TestInteropWindowsPluginServesItsConsoleAloneAndDiesWithIt(t *testing.T) {
	w, folder := use(t, windows), t.TempDir()
	must(t, build("windows", "amd64", "./testdata/stubborn", filepath.Join(folder, "qconsole-stubborn.exe")))
	w.env = slices.Concat(w.env, []string{"QCONSOLE_PLUGIN_PATH=" + onDriveZ(folder), "HANDSHAKE=handshake"})
	console := w.start(t, folder, "run", "--controller", "stubborn", "--headless", "--rate", "100", "--timeout", "1m", "--record", "killed.qrec")
	eventually(t, "steps can be read from the live recording", func() bool {
		reader := w.start(t, folder, "verify", "killed.qrec", "--json")
		return reader.Wait() == nil && summaryOf(t, contents(reader.stdout.Name())).Steps > 0
	})
	address := addressIn(t, contents(filepath.Join(folder, "handshake")))
	checkRefusesStrangers(t, address)

	must(t, console.Process.Kill())
	eventually(t, "the plugin is gone", func() bool {
		conn, err := net.Dial("tcp", address)
		if err == nil {
			_ = conn.Close()
		}
		return err != nil
	})
	if got := summaryOf(t, use(t, native).run(t, folder, "verify", "killed.qrec", "--json")); !got.OK || got.Finished || got.Steps == 0 {
		t.Errorf("the killed run's recording is %+v", got)
	}
}

// Debian has no Python for Windows, so this starts the SDK here as that host would.
func TestInteropPythonPluginInsistsOnTheSecret(t *testing.T) {
	plugin := exec.CommandContext(t.Context(), cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "-B", root+"/examples/history/history.py")
	plugin.Env = append(os.Environ(), "QCONSOLE_PLUGIN=controller", "PLUGIN_SECRET=right")
	plugin.Stderr = os.Stderr
	stdin, err := plugin.StdinPipe()
	must(t, err)
	stdout, err := plugin.StdoutPipe()
	must(t, err)
	must(t, plugin.Start())
	handshake, _ := bufio.NewReader(stdout).ReadString('\n')
	address := addressIn(t, handshake)
	checkRefusesStrangers(t, address)
	if got := call(t, address, "Describe", "right"); got != codes.OK {
		t.Errorf("the host's own call gave %v", got)
	}
	must(t, stdin.Close())
	must(t, plugin.Wait())
}

func TestInteropWindowsNewPluginIsFoundByItsExtension(t *testing.T) {
	w, folder := use(t, windows), t.TempDir()
	w.run(t, folder, "plugin", "new", "snake", "--lang", "python")
	w.start(t, folder, "plugin", "check", `.\snake`).failsWith("install Python")

	w.run(t, folder, "plugin", "new", "mine")
	w.start(t, folder, "plugin", "check", "./mine").failsWith("build the plugin")
	must(t, build("windows", "amd64", root+"/cmd/qconsole/internal/scaffold/starter", filepath.Join(folder, "mine", "qconsole-mine.exe")))
	w.run(t, folder, "run", "--controller", "./mine", "--headless", "--steps", "50", "--timeout", "1m", "--no-record")
}
