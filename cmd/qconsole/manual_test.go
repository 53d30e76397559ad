package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const repository = "../.."

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

// commandsOf returns the lines of a page's shell blocks, without their comments.
func commandsOf(t testing.TB, page string) (commands []string) {
	source, err := os.ReadFile(filepath.Join(repository, page))
	if err != nil {
		t.Fatal(err)
	}
	for _, block := range shellBlock.FindAllStringSubmatch(string(source), -1) {
		for line := range strings.Lines(block[1]) {
			command, _, _ := strings.Cut(line, "  #")
			commands = append(commands, strings.TrimSpace(command))
		}
	}
	return commands
}

// follow types a page's commands into a terminal, in order. Each must exit 0.
// Those in reader are also watched and operated, as the page tells its reader to.
func (u *user) follow(page string, reader map[string]func(console)) {
	t := u.t
	commands := commandsOf(t, page)
	for command := range reader {
		if !slices.Contains(commands, command) {
			t.Errorf("%s no longer has the command %q", page, command)
		}
	}
	for _, command := range commands {
		t.Log(command)
		if command == "make test" {
			command = "make --dry-run test" // it is what runs this
		}
		shell := exec.CommandContext(t.Context(), "sh", "-c", "exec "+command)
		shell.Dir, shell.Env = u.dir, u.env
		c := u.inTerminal(shell, 120, 40)
		if read := reader[command]; read != nil {
			read(c)
		}
		c.ends()
	}
}

// withPath returns a user who finds programs in a folder first. Go keeps its
// own settings and its warm cache, which would otherwise follow the XDG folders.
func withPath(t *testing.T, folder string) *user {
	settings, err := exec.Command("go", "env", "GOCACHE", "GOENV").Output()
	if err != nil {
		t.Fatal(err)
	}
	cache, file, _ := strings.Cut(strings.TrimSpace(string(settings)), "\n")
	u := newUser(t)
	u.env = append(u.env, "PATH="+folder+string(os.PathListSeparator)+os.Getenv("PATH"), "GOCACHE="+cache, "GOENV="+file)
	return u
}

func showing(phrases ...string) func(console) {
	return func(c console) { c.press("", phrases...) }
}

func TestTheReadmesCommands(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds qconsole twice")
	}
	installed := t.TempDir()
	u := withPath(t, installed)
	u.dir, u.env = repository, append(u.env, "GOBIN="+installed)
	u.follow("README.md", map[string]func(console){
		"make run": func(c console) {
			c.press("", "demo", "LIVE", "REC", "off → lyapunov")
			c.awaitMovement()
			c.press("q", "recorded in ")
		},
		"qconsole --version": showing("qconsole version"),
	})
}

func TestTheTutorial(t *testing.T) {
	if testing.Short() {
		t.Skip("it solves, fits and builds")
	}
	const up, down, clearLine = "\x1b[A", "\x1b[B", "\x15"
	u := withPath(t, filepath.Dir(binary))
	u.follow("docs/tutorial.md", map[string]func(console){
		"qconsole run dispersive --seed 7": func(c console) {
			eventually(t, "the state has collapsed", func() bool { return regexp.MustCompile(`z [+-](0\.99|1\.00)`).MatchString(c.Text()) })
			c.press("r", "state re-prepared")
			c.press(" ", "PAUSED")
			c.press("s1" + up + "1q")
		},
		"qconsole run demo --seed 4 --record tutorial.qrec": func(c console) {
			c.press("", "off → lyapunov")
			c.press("p", "lyapunov and the filter")
			c.press(down+clearLine+"5\r", "gain=5")
			c.press("m", "A note for")
			c.press("gain 5\r", "◆ gain 5")
			c.press("c", "openloop")
			c.press(up+"s", "dp, not applied")
			c.press("P", "lyapunov → dp")
			c.press("q", "recorded in tutorial.qrec")
		},
		"qconsole replay tutorial.qrec": func(c console) {
			c.press("", "REPLAY")
			c.press("0g", "A step, such as")
			c.press("0\r]", "controller reloaded: lyapunov")
			c.press("q")
		},
		"qconsole verify tutorial.qrec": showing("the filter agrees"),
		"qconsole replay tutorial.qrec --set params.g=3": func(c console) {
			c.press("", "what if params.g=3", "loglik")
			c.press("q")
		},
		"qconsole run demo --controller ./mine": func(c console) {
			c.press("", "off → mine")
			c.press("c", "./mine", "● running")
			c.press("\r", "controller reloaded: mine")
			c.press("q")
		},
		"qconsole run box.toml --seed 4": func(c console) {
			c.press("", "Wigner", "off → lyapunov")
			c.awaitMovement()
			c.press("q")
		},
	})
}

var (
	link       = regexp.MustCompile(`\]\(([^)#: ]*)(?:#([^)]*))?\)`)
	heading    = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInLinks = regexp.MustCompile(`[^\pL\d _-]`)
)

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages, _ := filepath.Glob(repository + "/docs/*.md")
	for _, page := range append(pages, repository+"/README.md") {
		source, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, l := range link.FindAllStringSubmatch(string(source), -1) {
			target := page
			if l[1] != "" {
				target = filepath.Join(filepath.Dir(page), l[1])
			}
			linked, _ := os.ReadFile(target) // a folder has no headings
			isAnchor := func(h []string) bool {
				return strings.ReplaceAll(notInLinks.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == l[2]
			}
			if _, err := os.Stat(target); err != nil || l[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(string(linked), -1), isAnchor) {
				t.Errorf("%s has the dead link %s", filepath.Base(page), l[0])
			}
		}
	}
}
