package frames

import (
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

// slide shows whatever it is sent.
type slide string

func (slide) Init() tea.Cmd  { return nil }
func (s slide) View() string { return string(s) }

func (s slide) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	if next, ok := msg.(slide); ok {
		return next, nil
	}
	return s, nil
}

// This holds what frames assumes about bubbletea's output.
func TestMergedFramesShowWhatAllOfThemWould(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const width, height = 20, 8
		direct, merged, output := sshtest.NewDisplay(width, height), sshtest.NewDisplay(width, height), New()
		program := tea.NewProgram(slide(""), tea.WithInput(nil), tea.WithAltScreen(), tea.WithoutSignalHandler(),
			tea.WithOutput(io.MultiWriter(crlf{direct}, output)))
		go func() { _, _ = program.Run() }()
		defer program.Wait()
		defer program.Quit()
		program.Send(tea.WindowSizeMsg{Width: width, Height: height})

		random, picture := rand.New(rand.NewPCG(1, 2)), make([][width]string, height)
		for frame := range 2000 {
			for range random.IntN(8) {
				picture[random.IntN(height)][random.IntN(width)] = oneOf(random, styles) + oneOf(random, glyphs)
			}
			if random.IntN(20) == 0 {
				clear(picture[random.IntN(height)][random.IntN(width):])
			}
			var rows []string
			for _, cells := range picture {
				rows = append(rows, strings.Join(cells[:], "")+plainStyle)
			}
			program.Send(slide(strings.Join(rows, "\n")))
			if random.IntN(50) == 0 { // a resize leaves the terminal in any state
				_, _ = io.WriteString(merged, "\x1b[2J")
				program.Send(tea.WindowSizeMsg{Width: width, Height: height})
			}
			time.Sleep(100 * time.Millisecond)
			synctest.Wait()
			if random.IntN(3) > 0 {
				continue
			}
			update := output.Take(nil)
			_, _ = merged.Write(update)
			if merged.Appearance() != direct.Appearance() {
				t.Fatalf("frame %d shows as\n%s\nand should be\n%s", frame, merged.Appearance(), direct.Appearance())
			}
			if drawn := strings.Count(string(update), "H"); drawn > height && frame > 20 {
				t.Fatalf("frame %d: %d rows were queued for a screen of %d", frame, drawn, height)
			}
		}
	})
}

var (
	styles = []string{"", "", plainStyle, "\x1b[0;1m", "\x1b[0;7m", "\x1b[0;2;38;5;7m", "\x1b[0;38;2;7;48;2m", "\x1b[0;38;5;2;7m", "\x1b[0;91;44m"}
	glyphs = append(slices.Repeat([]string{" ", " ", "a", "⡇", "─"}, 20), "量", "\x1b[4mu\x1b[24m") // the last two make a row be sent whole
)

func oneOf(random *rand.Rand, choices []string) string { return choices[random.IntN(len(choices))] }

func TestOnlyTheCellsThatChangedAreSent(t *testing.T) {
	const red = "\x1b[0;31m"
	r := row{unsent: []byte("│ x " + red + "+0.25" + plainStyle + " ⠁⠂⠄ │")}
	r.flush(nil)
	r.unsent = []byte("│ x " + red + "+0.75" + plainStyle + " ⠁⠂⠄ │")
	if got, want := string(r.flush(nil)), "\x1b[8G"+red+"7"+plainStyle; got != want {
		t.Errorf("sent %q, want %q", got, want)
	}
}

// crlf ends lines as a terminal's driver does.
type crlf struct{ io.Writer }

func (w crlf) Write(p []byte) (int, error) {
	_, err := io.WriteString(w.Writer, strings.ReplaceAll(string(p), "\n", "\r\n"))
	return len(p), err
}
