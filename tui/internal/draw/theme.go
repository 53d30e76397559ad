package draw

import (
	"fmt"
	"image/color"
	"io"
	"slices"
	"strings"

	"github.com/charmbracelet/colorprofile"
	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"
)

// Ink is a hue, plus any of the attributes.
type Ink uint16

// The hues. Each quantity has one everywhere, and red is for faults alone.
const (
	Plain Ink = iota // the terminal's own text colour
	Muted
	Z
	X
	Y
	Control
	Observation
	WhatIf
	Good
	Warning
	Fault
	Fidelity
	// For further observables, inputs and controls.
	Rose
	Indigo
	Tan
	Sky
	Moss
	Sea
	Orchid
	Iris
	Coral
	hues
)

// The attributes.
const (
	Faint Ink = 1 << (iota + 5)
	Bold
	Reverse
	fixedInks // those from here on are made by Theme.Pair
)

// Frame is the ink of borders and axes.
const Frame = Muted | Faint

// palette is of middle lightness, and dims by the terminal's own faint
// attribute, so it reads on dark and light backgrounds alike. That spares
// asking the terminal, whose late reply over a slow link would act as keys.
var palette = [hues]lipgloss.CompleteColor{
	Muted:       {TrueColor: "#838b98", ANSI256: "245"},
	Z:           {TrueColor: "#3b8eea", ANSI256: "33", ANSI: "12"},
	X:           {TrueColor: "#d47a1e", ANSI256: "172", ANSI: "3"},
	Y:           {TrueColor: "#249e62", ANSI256: "35", ANSI: "2"},
	Control:     {TrueColor: "#a66fe8", ANSI256: "135", ANSI: "5"},
	Observation: {TrueColor: "#149cab", ANSI256: "37", ANSI: "6"},
	WhatIf:      {TrueColor: "#de5ba8", ANSI256: "169", ANSI: "13"},
	Good:        {TrueColor: "#249e62", ANSI256: "35", ANSI: "2"},
	Warning:     {TrueColor: "#bb8800", ANSI256: "136", ANSI: "3"},
	Fault:       {TrueColor: "#e5484d", ANSI256: "167", ANSI: "1"},
	Fidelity:    {TrueColor: "#6fa51c", ANSI256: "70", ANSI: "10"},
	Rose:        {TrueColor: "#d9738c", ANSI256: "168", ANSI: "13"},
	Indigo:      {TrueColor: "#7f7ff0", ANSI256: "105", ANSI: "4"},
	Tan:         {TrueColor: "#a88b5c", ANSI256: "137", ANSI: "11"},
	Sky:         {TrueColor: "#5f93c9", ANSI256: "68", ANSI: "12"},
	Moss:        {TrueColor: "#8f9a2c", ANSI256: "100", ANSI: "2"},
	Sea:         {TrueColor: "#3fa58a", ANSI256: "72", ANSI: "14"},
	Orchid:      {TrueColor: "#d060c8", ANSI256: "170", ANSI: "13"},
	Iris:        {TrueColor: "#6c86f5", ANSI256: "69", ANSI: "4"},
	Coral:       {TrueColor: "#cf7d62", ANSI256: "173", ANSI: "3"},
}

// Theme turns inks into escape sequences for one terminal.
type Theme struct {
	ASCII    bool // use no other characters
	Coloured bool

	renderer  *lipgloss.Renderer
	sequences []string // by ink
	pairs     map[string]Ink
	shaded    bool                                    // there are colours enough for a heat map
	heat      [2*heatLevels + 1][2*heatLevels + 1]Ink // made when first used
}

// NewTheme returns the theme for the terminal that an environment describes.
func NewTheme(environ []string, ascii bool) *Theme {
	noColour := slices.ContainsFunc(environ, func(s string) bool { return strings.HasPrefix(s, "NO_COLOR=") && s != "NO_COLOR=" })
	profile := termenv.Ascii
	switch colorprofile.Env(slices.DeleteFunc(slices.Clone(environ), func(s string) bool { return strings.HasPrefix(s, "NO_COLOR=") })) {
	case colorprofile.TrueColor:
		profile = termenv.TrueColor
	case colorprofile.ANSI256:
		profile = termenv.ANSI256
	case colorprofile.ANSI:
		profile = termenv.ANSI
	}
	// The default renderer would describe the server's terminal, not this one.
	t := &Theme{ASCII: ascii, Coloured: !noColour && profile != termenv.Ascii, renderer: lipgloss.NewRenderer(io.Discard), pairs: map[string]Ink{}}
	t.renderer.SetColorProfile(profile)
	t.shaded = t.Coloured && profile != termenv.ANSI
	for ink := range fixedInks {
		style := t.renderer.NewStyle().Faint(ink&Faint != 0).Bold(ink&Bold != 0).Reverse(ink&Reverse != 0)
		if hue := ink % Faint; hue != Plain && hue < hues && t.Coloured {
			style = style.Foreground(palette[hue])
		}
		t.add(style)
	}
	return t
}

func (t *Theme) add(style lipgloss.Style) Ink {
	sequence, _, _ := strings.Cut(style.Render("@"), "@")
	if sequence != "" {
		sequence = "\x1b[0;" + sequence[2:] // start from plain, whatever came before
	}
	t.sequences = append(t.sequences, sequence)
	return Ink(len(t.sequences) - 1)
}

// Pair returns an ink of any foreground and background. A transparent
// background is the terminal's own.
func (t *Theme) Pair(foreground, background color.NRGBA) Ink {
	hex := func(c color.NRGBA) lipgloss.Color { return lipgloss.Color(fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)) }
	key := fmt.Sprint(foreground, background)
	if _, made := t.pairs[key]; !made {
		style := t.renderer.NewStyle().Foreground(hex(foreground))
		if background.A > 0 {
			style = style.Background(hex(background))
		}
		t.pairs[key] = t.add(style)
	}
	return t.pairs[key]
}
