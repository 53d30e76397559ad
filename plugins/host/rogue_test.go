package host_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/plugins/internal/wire"
	"github.com/qconsole/qconsole/plugins/lyapunov"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// programs are what this test binary can be, when a host starts it as a bundled plugin.
var programs = map[string]func(){
	"lyapunov": func() { sdk.Serve(lyapunov.Plugin()) },
	"rogue":    func() { sdk.Serve(rogue()) },
	"echo":     func() { sdk.Serve(echo()) },
	"follower": func() { sdk.Serve(follower()) },
	"first":    func() { serveRaw(wire.Handshake, first{}) },
	"stutter":  func() { serveRaw(wire.Handshake, stutter{}) },
	"future": func() {
		handshake := wire.Handshake
		handshake.ProtocolVersion = 99
		serveRaw(handshake, stutter{})
	},
	"chatty": func() { fmt.Println("hello \x1b[2J"); sdk.Serve(rogue()) },
	"blank":  func() { fmt.Println(); sdk.Serve(rogue()) },
	"quits":  func() { fmt.Fprintln(os.Stderr, "no licence file"); os.Exit(3) },
	"mute":   func() { time.Sleep(time.Hour) },
	"tcp":    func() { fmt.Println("1|1|tcp|127.0.0.1:1|grpc"); time.Sleep(time.Hour) },
	"misdeclared": func() {
		sdk.Serve(sdk.Plugin{Params: []sdk.Param{sdk.Float("gain", 5, "").Range(0, 1)}})
	},
}

func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == host.BundledCommand {
		programs[os.Args[2]]()
	}
	if len(os.Args) == 3 && os.Args[1] == beHost {
		runHost(os.Args[2])
	}
	os.Exit(m.Run())
}

// stamp is the unit in which a rogue writes the step into its answers.
const stamp = 0x1p-30

// rogue answers u + step × stamp, so that every answer shows who gave it and for
// which step, and misbehaves from step `at` on. Its note is its process id.
func rogue() sdk.Plugin {
	return sdk.Plugin{
		Name: "rogue",
		Params: []sdk.Param{
			sdk.Float("u", 1, "").Range(-100, 100),
			sdk.Text("fault", "", ""),
			sdk.Int("at", 1, ""),
			sdk.Text("preparing", "", ""),
			sdk.File("gate", "waiting ends when this exists"),
		},
		Prepare: func(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
			s.Note = strconv.Itoa(os.Getpid())
			u, at, fault := s.Float("u"), s.Int("at"), s.Text("fault")
			law := func(in sdk.Input) float64 {
				if in.Step < at || fault == "" {
					return u + float64(in.Step)*stamp
				}
				return u + float64(in.Step)*stamp + misbehave(fault, s, in)
			}
			return sdk.Stateless(law), misprepare(s)
		},
	}
}

func misprepare(s *sdk.Setup) error {
	switch s.Text("preparing") {
	case "waits":
		for !exists(s.Text("gate")) {
			s.Progress(0.5, s.Note)
			time.Sleep(time.Millisecond)
		}
	case "refuses":
		return errors.New("the model does not suit")
	case "crashes":
		panic("out of ideas")
	case "misreads":
		s.Float("faul")
	case "mistypes":
		s.Float("at")
	case "forks":
		child := exec.Command("sleep", "600")
		child.Stderr = os.Stderr
		if err := child.Start(); err != nil {
			return err
		}
		s.Note = strconv.Itoa(child.Process.Pid)
	case "tells":
		s.Note = s.Text("gate") + "\n" + s.Experiment.TOML()
	}
	return nil
}

func misbehave(fault string, s *sdk.Setup, in sdk.Input) float64 {
	if in.Step == s.Int("at") {
		fmt.Println("last \x1b[31mwords")
	}
	switch fault {
	case "panic":
		panic("index out of luck")
	case "exit":
		os.Exit(0)
	case "hang":
		time.Sleep(time.Hour)
	case "freeze":
		_ = syscall.Kill(os.Getpid(), syscall.SIGSTOP)
		time.Sleep(time.Hour)
	case "undefined":
		return math.NaN()
	case "complains":
		fmt.Println("\tat line 3")
		return math.NaN()
	case "infinite":
		return math.Inf(-1)
	case "garbage":
		_, _ = syscall.Write(1, []byte("\x00\xff debug"))
	case "flood":
		fmt.Print(strings.Repeat("last \x1b[31mwords\n", 1<<17))
	case "dawdle":
		if in.Step%10 == 0 {
			time.Sleep(20 * time.Millisecond)
		}
	case "wait":
		for !exists(s.Text("gate")) {
			time.Sleep(time.Millisecond)
		}
	case "scribble":
		scribble(uint32(in.Step))
	}
	return 0
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// scribbles is how many steps a scribbler forges before it turns to NaN.
const scribbles = 100

// scribble overwrites the whole lane with noise, in which every other word is
// the sequence number that the host is waiting for.
func scribble(sequence uint32) {
	maps, _ := os.ReadFile("/proc/self/maps")
	address, _ := strconv.ParseInt(regexp.MustCompile(`(?m)^(\w+)-.*qconsole-lane`).FindStringSubmatch(string(maps))[1], 16, 64)
	memory, err := os.OpenFile("/proc/self/mem", os.O_RDWR, 0)
	random, page := rand.New(rand.NewPCG(1, 2)), make([]byte, 512)
	for ; err == nil; sequence++ {
		for i := 0; i < len(page); i += 8 {
			noise := random.Uint32() &^ (1 << 20) // as the top of a float64, it is finite
			if sequence > scribbles {
				noise = math.MaxUint32
			}
			binary.NativeEndian.PutUint64(page[i:], uint64(noise)<<32|uint64(sequence))
		}
		_, err = memory.WriteAt(page, address)
		for written := string(page); err == nil && string(page) == written; time.Sleep(100 * time.Microsecond) {
			_, err = memory.ReadAt(page, address) // until the host writes again
		}
		time.Sleep(time.Millisecond)
	}
	panic(err)
}

func serveRaw(handshake plugin.HandshakeConfig, server wire.ControllerServer) {
	plugin.Serve(&plugin.ServeConfig{HandshakeConfig: handshake, Plugins: wire.Plugins(server), GRPCServer: plugin.DefaultGRPCServer})
	os.Exit(0)
}

// stutter is written without the SDK. It has no lane, and answers every step twice.
type stutter struct {
	wire.UnimplementedControllerServer
}

func (stutter) Describe(context.Context, *wire.DescribeRequest) (*wire.Description, error) {
	return &wire.Description{}, nil
}

func (stutter) Prepare(*wire.PrepareRequest, grpc.ServerStreamingServer[wire.Progress]) error {
	return nil
}

func (stutter) Run(stream grpc.BidiStreamingServer[wire.StepRequest, wire.StepReply]) error {
	for {
		request, err := stream.Recv()
		if err != nil {
			return err
		}
		for range 2 {
			_ = stream.Send(&wire.StepReply{Step: request.Step, U: []float64{1}})
		}
	}
}

// first knows only revision 0 of the protocol. Its note is what it was told.
type first struct{ stutter }

func (first) Describe(context.Context, *wire.DescribeRequest) (*wire.Description, error) {
	return &wire.Description{Parameters: []*wire.Parameter{{Name: "wave", Type: "expression"}}}, nil
}

func (first) Prepare(r *wire.PrepareRequest, stream grpc.ServerStreamingServer[wire.Progress]) error {
	return stream.Send(&wire.Progress{Note: r.Parameters["wave"].GetText() + r.Experiment})
}
