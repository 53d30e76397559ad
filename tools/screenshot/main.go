// Command screenshot runs a program in a pseudo-terminal and saves its screen
// as a PNG. `make screenshot` uses it for the README, and `make gallery` for the presets.
//
//	screenshot -out FILE [-size 120x40] [-light] [-do STEP]... PROGRAM [ARG]...
//
// A step is "type:KEYS" (with Go's escapes), "await:PHRASE" or "sleep:DURATION".
package main

import (
	"flag"
	"fmt"
	"image"
	"log"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/charmbracelet/x/vt"

	"github.com/qconsole/qconsole/internal/testkit/terminal"
	"github.com/qconsole/qconsole/tools/internal/smallpng"
)

func main() {
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatalln("screenshot:", err)
	}
}

func run() error {
	out := flag.String("out", "screenshot.png", "the picture to write")
	size := flag.String("size", "120x40", "the terminal's columns and rows")
	light := flag.Bool("light", false, "a light background")
	fontFile := flag.String("font", "/usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf",
		"a monospaced font (Debian: fonts-dejavu-core)")
	var steps []string
	flag.Func("do", "a step to take before the picture", func(step string) error {
		steps = append(steps, step)
		return nil
	})
	flag.Parse()
	var width, height int
	if _, err := fmt.Sscanf(*size, "%dx%d", &width, &height); err != nil || flag.NArg() == 0 {
		return fmt.Errorf("give a size such as 120x40, and a program to run")
	}
	painter, err := newPainter(*fontFile, *light)
	if err != nil {
		return err
	}
	t, err := terminal.Start(exec.Command(flag.Arg(0), flag.Args()[1:]...), width, height)
	if err != nil {
		return err
	}
	defer t.Close()
	for _, step := range steps {
		if err := take(t, step); err != nil {
			return err
		}
	}
	var picture image.Image
	t.Look(func(screen *vt.Emulator) { picture = painter.paint(screen) })
	return smallpng.Write(*out, picture)
}

func take(t *terminal.Terminal, step string) error {
	switch verb, argument, _ := strings.Cut(step, ":"); verb {
	case "await":
		return t.Await(argument)
	case "type":
		keys, err := strconv.Unquote(`"` + argument + `"`)
		t.Type(keys)
		return err
	case "sleep":
		duration, err := time.ParseDuration(argument)
		time.Sleep(duration)
		return err
	}
	return fmt.Errorf("unknown step %q", step)
}
