package remote

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/internal/sshtest"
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
		direct, merged, output := sshtest.NewDisplay(width, height), sshtest.NewDisplay(width, height), newFrames()
		program := tea.NewProgram(slide(""), tea.WithInput(nil), tea.WithAltScreen(), tea.WithoutSignalHandler(),
			tea.WithOutput(io.MultiWriter(crlf{direct}, output)))
		go func() { _, _ = program.Run() }()
		defer program.Wait()
		defer program.Quit()
		program.Send(tea.WindowSizeMsg{Width: width, Height: height})

		random, rows := rand.New(rand.NewPCG(1, 2)), make([]string, height)
		for frame := range 500 {
			for range random.IntN(4) {
				rows[random.IntN(height)] = "\x1b[1m" + strings.Repeat(string(rune('⠁'+frame%200)), random.IntN(width+1)) + "\x1b[0m"
			}
			if random.IntN(10) == 0 {
				rows[random.IntN(height)] = ""
			}
			program.Send(slide(strings.Join(rows, "\n")))
			time.Sleep(100 * time.Millisecond)
			synctest.Wait()
			if random.IntN(5) > 0 {
				continue
			}
			update := output.take(nil)
			_, _ = merged.Write(update)
			if merged.Text() != direct.Text() {
				t.Fatalf("frame %d shows as\n%s\nand should be\n%s", frame, merged.Text(), direct.Text())
			}
			if drawn := strings.Count(string(update), "\x1b[1m"); drawn > height {
				t.Fatalf("frame %d: %d rows were queued for a screen of %d", frame, drawn, height)
			}
		}
	})
}

// flood draws a hundred frames a second, as a held key might, for ten seconds.
// It returns the bytes a second that the link took, and the age of the oldest
// frame to arrive.
func flood(t *testing.T, linkBytesPerSecond float64) (rate float64, lag, pause time.Duration) {
	const length = 10 * time.Second
	synctest.Test(t, func(*testing.T) {
		start, output := time.Now(), newFrames()
		p := &pacer{budget: defaultLimits.bytesPerSecond, deliver: func(update []byte) error {
			time.Sleep(time.Duration(float64(len(update)) / linkBytesPerSecond * float64(time.Second)))
			var drawn time.Duration
			_, err := fmt.Sscanf(string(update), "\x1b[1H%d", &drawn)
			rate, lag = rate+float64(len(update))/length.Seconds(), max(lag, time.Since(start)-drawn)
			return err
		}}
		ctx, cancel := context.WithTimeout(context.Background(), length)
		defer cancel()
		go func() {
			for sleep(ctx, 10*time.Millisecond) {
				fmt.Fprintf(output, "\x1b[H%-10000d\x1b[1;H", time.Since(start))
			}
		}()
		check(t, p.run(ctx, output))
		pause = p.pause(0)
	})
	return rate, lag, pause
}

func TestAFloodOfFramesStaysWithinTheBudget(t *testing.T) {
	if rate, lag, _ := flood(t, 1e9); rate < 80e3 || rate > 95e3 || lag > 20*time.Millisecond {
		t.Errorf("%.0f bytes a second, up to %v old", rate, lag)
	}
}

func TestASlowLinkGetsFewerFramesAndNotOlderOnes(t *testing.T) {
	// A frame takes half a second to cross.
	if _, lag, pause := flood(t, 20e3); lag > 1100*time.Millisecond || pause < 500*time.Millisecond {
		t.Errorf("frames were up to %v old, and the screen is to pause for %v", lag, pause)
	}
}
