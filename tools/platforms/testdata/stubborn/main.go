// Command stubborn is a plugin that never notices that its host has gone. It
// copies its handshake into the file $HANDSHAKE.
package main

import (
	"bufio"
	"os"

	"github.com/qconsole/qconsole/plugins/lyapunov"
	"github.com/qconsole/qconsole/plugins/sdk"
)

func main() {
	var neverClosed, printed *os.File
	host := os.Stdout
	os.Stdin, neverClosed, _ = os.Pipe()
	defer neverClosed.Close()
	printed, os.Stdout, _ = os.Pipe()
	go func() {
		line, _ := bufio.NewReader(printed).ReadBytes('\n')
		_ = os.WriteFile(os.Getenv("HANDSHAKE"), line, 0o666)
		_, _ = host.Write(line)
	}()
	sdk.Serve(lyapunov.Plugin())
}
