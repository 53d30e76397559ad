package labfile_test

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// heterodyne has the inputs out_i and out_q, and a step of 10 µs.
func heterodyne(t testing.TB) *experiment.Experiment {
	return parse(t, `
model = {dt = 0.01, unit = "ms", H = "u*sx"}
channel.out = {kind = "heterodyne", L = "sm"}`)
}

// rows writes a line for each of 0 … n−1.
func rows(n int, line func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

func wave(i int) float64 { return math.Round(1e3*math.Sin(float64(i*i))+0.5)/1e3 + 0.0001 }

func waves(n int) (values []float64) {
	for i := range n {
		values = append(values, wave(i))
	}
	return values
}

func TestWaysToWriteIAndQ(t *testing.T) {
	e := heterodyne(t)
	for name, content := range map[string]string{
		"NumPy":          " (5.0e-01-1.0e+00j)\n (2.0e+00+2.5e-01j)\n",
		"an older NumPy": "(0.5+-1j)\n(2+0.25j)\n",
		"MATLAB":         "t_us,z\n0,0.5-1i\n10,2+0.25i\n",
		"Julia":          "0.5 - 1.0im\n2.0 + 0.25im\n",
		"decimal commas": "gain;out\n7,5;0,5-1i\n7,5;2+0,25i\n",
		"Q first":        "Q (V),I (V)\n-1,0.5\n0.25,2\n",
		"Re and Im":      "sig_re,power,sig_im\n0.5,7.1,-1\n2,7.3,0.25\n",
		"an array":       npy("'<c16'", false, "2,", pack(binary.LittleEndian, []complex128{0.5 - 1i, 2 + 0.25i})),
		"two arrays":     npz(zip.Store, "Q", floats("2,", -1, 0.25), "I", floats("2,", 0.5, 2)),
	} {
		t.Run(name, func(t *testing.T) {
			read(t, content, e, options{}).frames("[0] [0.5 -1]", "[0] [2 0.25]").warnsOfNothing()
		})
	}
	read(t, "0.5\n-1\n2\n0.25\n", e, options{Interleaved: 2}).frames("[0] [0.5 -1]", "[0] [2 0.25]")
	read(t, floats("2, 2", 0.5, -1, 2, 0.25), e, options{Shots: true, Interleaved: 2}).frames("1: [0] [0.5 -1]", "2: [0] [2 0.25]")
	read(t, "(0.5-1j) (2+0j)\n(3+4j)\n", e, options{Shots: true}).frames("1: [0] [0.5 -1]", "1: [0] [2 0]", "2: [0] [3 4]")
	read(t, "0.5 1 2\n3 4 5\n", e, options{Shots: true, Interleaved: 2}).fails("line 2", "--interleaved")
	read(t, "0.5 1\n3 4\n", e, options{Shots: true}).fails("out_q", "--interleaved 2")
	read(t, "mag (V),phase (deg)\n0.5,30\n", e, options{}).says("is a phase")
}

func TestQuadrature(t *testing.T) {
	e := analog(t)
	read(t, "(3+4j)\n", e, options{Quadrature: "pi/2"}).dy(4)
	read(t, "I,Q\n3,4\n", e, options{Quadrature: "60 deg"}).dy(1.5 + 2*math.Sqrt(3))
	read(t, "3\n", e, options{Quadrature: "0.5"}).fails("no partner")
	read(t, "(3+4j)\n", e, options{Quadrature: "left"}).fails("--quadrature left")
	read(t, "(3+4j)\n", heterodyne(t), options{Quadrature: "1"}).fails("analog")

	// A slow signal, half as large as the noise and far from the origin, moves along a line.
	random := rand.New(rand.NewPCG(7, 8))
	record := func(size float64) string {
		return rows(4000, func(i int) string {
			signal := size * math.Sin(float64(i)/20)
			return fmt.Sprintf("%.3f,%.3f", 9+signal*math.Cos(-1)+random.NormFloat64(), 5+signal*math.Sin(-1)+random.NormFloat64())
		})
	}
	_, note, _ := strings.Cut(read(t, record(0.7), e, options{Quadrature: "auto", Scale: "auto"}).warnsOfNothing().notes, "θ = ")
	var angle float64
	if _, err := fmt.Sscan(note, &angle); err != nil || math.Abs(angle+1) > 0.1 {
		t.Errorf("the angle is %g, want -1: %v", angle, err)
	}
	read(t, record(0), e, options{Quadrature: "auto"}).says("no clear direction")
}

// Each element holds its own place in the array, so any reading of it can be checked.
// Some arrays span several blocks.
func TestAxesAgainstIndexArithmetic(t *testing.T) {
	random, e := rand.New(rand.NewPCG(9, 10)), heterodyne(t)
	for trial := range 12 {
		names, shape := []string{"1", "shot", "shot", "time", "channel"}, []int{3, 2, 3, 5, 2}
		if trial < 2 {
			shape[2+trial] = []int{14_000, 140_000}[trial]
			shape[0], shape[1], shape[2] = 2, 2-trial, max(shape[2]*(1-trial), 2)
		}
		order, fortran := random.Perm(5), trial%2 == 1
		var axes, lengths []string
		strides, size := make([]int, 5), 1
		for k := range order {
			axes, lengths = append(axes, names[order[k]]), append(lengths, fmt.Sprint(shape[order[k]]))
			if !fortran {
				k = 4 - k
			}
			strides[order[k]], size = size, size*shape[order[k]]
		}
		values := make([]int32, size)
		for i := range values {
			values[i] = int32(i)
		}
		content := npy("'<i4'", fortran, strings.Join(lengths, ","), pack(binary.LittleEndian, values))
		if trial%3 == 0 {
			content = npz(zip.Store, "sweep", content)
		}
		record, err := labfile.Open(t.Context(), write(t, content), e, options{Axes: strings.Join(axes, ","), Missing: "none"})
		if err != nil {
			t.Fatal(err)
		}
		outer, inner := 1, 2
		if slices.Index(order, 2) < slices.Index(order, 1) {
			outer, inner = 2, 1
		}
		for step := range size / shape[0] / 2 {
			shot, time := step/shape[3], step%shape[3]
			want := float64(strides[0] + shot/shape[inner]*strides[outer] + shot%shape[inner]*strides[inner] + time*strides[3])
			f, err := record.NextFrame()
			if err != nil || f.Samples[0] != want || f.Samples[1] != want+float64(strides[4]) || f.Shot != shot+1 || f.Reset != (time == 0) {
				t.Fatalf("%v of %v, step %d: got %+v, %v; want %g", axes, lengths, step, f, err, want)
			}
		}
		if f, _ := record.NextFrame(); f != nil || record.Close() != nil {
			t.Errorf("%v of %v goes on with %+v", axes, lengths, f)
		}
	}
}

func TestBadAxes(t *testing.T) {
	e, cube := analog(t), floats("2, 3, 4", make([]float64, 24)...)
	read(t, cube, e, options{Axes: "shot,time"}).fails("2 × 3 × 4", "--axes channel,shot,time")
	read(t, cube, e, options{Axes: "2,shot,time"}).fails("from 0 to 1")
	read(t, cube, e, options{Axes: "shot,tme,0"}).fails(`did you mean "time"`)
	read(t, cube, e, options{Axes: "shot,shot,0"}).fails("one of the axes time")
	read(t, "1\n", e, options{Axes: "0,shot,time"}).fails("text has rows and columns")
}

func TestTextWithOneShotAColumn(t *testing.T) {
	const content = "t (us),shot 1,shot 2\n0,0.5,4\n5,1,5\n10,2,6\n15,3,7\n"
	read(t, content, analog(t, "model.unit=ms"), options{Axes: "time,shot"}).dy(1.5, 5, 9, 13).shots(1, 1, 2, 2)
	read(t, "0.5,1,2\n4,5,6\n", heterodyne(t), options{Axes: "channel,time"}).frames("[0] [0.5 4]", "[0] [1 5]", "[0] [2 6]")
}

func TestArraysAreMatchedByName(t *testing.T) {
	e, grid := heterodyne(t), func(values ...float64) string { return floats("2, 2", values...) }
	times, i, q := floats("2,", 0.01, 0.02), grid(0.5, 2, 3, 4), grid(5, 6, 7, 8)
	ensemble := npz(zip.Deflate, "t", times, "u", grid(1, 2, 3, 4), "z", grid(9, 9, 9, 9), "out_q", q, "out_i", i)
	for _, o := range []options{{}, {Shots: true}} {
		read(t, ensemble, e, o).frames("1: [1] [0.5 5]", "1: [2] [2 6]", "2: [3] [3 7]", "2: [4] [4 8]").warnsOfNothing()
	}
	if info, notes := describe(t, write(t, ensemble), options{}); len(info.Arrays) != 5 || !strings.Contains(notes, "--array") {
		t.Errorf("described as %+v\n%s", info, notes)
	}
	// An export has steps and flags too, and a gap fills up its last shot.
	export := npz(zip.Store, "step", grid(1, 2, 3, 4), "t", grid(0.01, 0.02, 0.03, nan), "u", grid(nan, 2, 3, nan), "dy", grid(nan, 6, 7, nan),
		"flags", grid(1<<15, 0, 1, 1<<15))
	read(t, export, analog(t), options{}).frames("1: [0] [NaN]", "1: [2] [6]", "2: [3] [7]").says("follows a gap")
	// One drive serves every shot, and a short shot is padded.
	read(t, npz(zip.Store, "dy", floats("2, 3", 0.5, 2, 3, 4, 5, 6), "u", floats("3,", 7, 8, 9)), analog(t), options{Shots: true}).u(7, 8, 9, 7, 8, 9)
	read(t, npz(zip.Store, "dy", grid(0.5, 2, 3, nan), "u", grid(1, 2, 3, nan)), analog(t), options{Shots: true}).dy(0.5, 2, 3).u(1, 2, 3)
	read(t, npz(zip.Store, "dy", grid(0.5, 2, nan, 3), "u", grid(1, 2, nan, 3)), analog(t), options{Shots: true}).fails("control is missing")
	read(t, npz(zip.Store, "dy", i, "u", floats("3,", 7, 8, 9)), analog(t), options{Shots: true}).fails("give each sample its control")

	unnamed := npz(zip.Store, "a", i, "b", q, "basis", npy("'<U1'", false, "2,", "x\x00\x00\x00\xb5\x00\x00\x00"), "found", floats("2,", 1, -1))
	read(t, unnamed, e, options{Shots: true}).fails("--array")
	for _, o := range []options{{Array: "b,a"}, {Column: "out_i=b,out_q=a"}} {
		o.Shots, o.Labels = true, []string{"basis", "found"}
		read(t, unnamed, e, o).frames(
			"1: [0] [5 0.5] [{NaN x} {1 }]", "1: [0] [6 2] [{NaN x} {1 }]", "2: [0] [7 3] [{NaN µ} {-1 }]", "2: [0] [8 4] [{NaN µ} {-1 }]")
	}
	latin := npy("[('t (\xb5s)', '<f8'), ('V', '<f8')]", false, "2,", pack(binary.LittleEndian, []float64{0, 1, 5, 2}))
	read(t, latin, analog(t, "model.unit=ms"), options{}).dy(3).says("t (µs)")
}

func TestColumnsThatAreNoSamples(t *testing.T) {
	e := analog(t)
	for name, content := range map[string]string{
		"by name":           "prep,label,Segment No.,ticks,V\n" + rows(12, func(i int) string { return fmt.Sprint("0.5,3,1,", 7*i, ",", wave(i)) }),
		"a state":           "state,V\n" + rows(12, func(i int) string { return fmt.Sprint(i*i%7, ",", wave(i)) }),
		"a bit":             rows(12, func(i int) string { return fmt.Sprint(i*i%3, ",", wave(i)) }),
		"a chunk and ticks": rows(12, func(i int) string { return fmt.Sprint(1+i/6, ";", 71_000_000_000+60*i, ";", wave(i)) }),
	} {
		t.Run(name, func(t *testing.T) { read(t, content, e, options{}).dy(waves(12)...) })
	}
	read(t, "trajectory,Id (A)\n0.5,7\n2,8\n", e, options{}).dy(0.5, 2)
	read(t, npz(zip.Store, "shots", floats("2, 2", 1, 2, 3, 4)), e, options{Shots: true}).dy(1, 2, 3, 4)
	read(t, "state\n1\n0\n", e, options{}).dy(1, 0)
	read(t, "n,celsius\n"+strings.Repeat("0,20.5\n1,20.6\n", 6), counting(t), options{}).dy(slices.Repeat([]float64{0, 1}, 6)...)

	shot := func(i int) string { return strings.Trim(fmt.Sprint(waves(20)[5*i:][:5]), "[]") }
	var matrix []float64
	for i := range 4 {
		matrix = append(append(matrix, waves(20)[5*i:][:5]...), float64(i%2))
	}
	for name, content := range map[string]string{
		"a last label":     rows(4, func(i int) string { return fmt.Sprint(shot(i), " ", i%2) }),
		"two first labels": rows(4, func(i int) string { return fmt.Sprint(i, i%2, " ", shot(i)) }),
		"a word":           rows(4, func(i int) string { return fmt.Sprint(shot(i), " ", "ge"[i%2:][:1]) }),
		"the odd name out": "angle v1 v2 v3 v4 v5\n" + rows(4, func(i int) string { return fmt.Sprint(0.3*float64(i), " ", shot(i)) }),
		"a row of times":   "0 0.01 0.02 0.03 0.04\n" + rows(4, shot),
		"an array":         floats("4, 6", matrix...),
	} {
		t.Run(name, func(t *testing.T) { read(t, content, e, options{Shots: true}).dy(waves(20)...) })
	}
	read(t, "s1,s10,s2\n0.5,2,3\n", e, options{Shots: true}).says("not in the order of their numbers")
	read(t, floats("4, 6", matrix...), e, options{Axes: "shot,time"}).dy(matrix...)
}

func TestControlsInOrder(t *testing.T) {
	held := rows(4, func(i int) string { return fmt.Sprint(0.5+float64(i/2), ",", i*i%3, ".5,", -i) })
	read(t, held, heterodyne(t), options{}).u(0.5, 0.5, 1.5, 1.5).dy(0.5, 1.5, 1.5, 0.5)
	read(t, "0.5,1,2\n0.1,3,4\n0.7,5,6\n", heterodyne(t), options{}).u(0, 0, 0).says("warning", "--control-column")
}

func TestTimesStartShots(t *testing.T) {
	e := analog(t, "model.unit=ms")
	twoShots := []float64{1, 1, 1, 1, 1, 2, 2, 2, 2, 2}
	for name, content := range map[string]string{
		"no names":        rows(10, func(i int) string { return fmt.Sprint(float64(i%5)*1e-5, ",", wave(i)) }),
		"joined files":    rows(10, func(i int) string { return fmt.Sprint([]string{"t_us,V\n", ""}[min(i%5, 1)], i%5*10, ",", wave(i)) }),
		"a chunk's jump":  "chunk,t_us,V\n" + rows(10, func(i int) string { return fmt.Sprint(i/5, ",", 10*i+i/5*700, ",", wave(i)) }),
		"a jump in ticks": "chunk;timestamp;V\n" + rows(10, func(i int) string { return fmt.Sprint(i/5, ";", 81_000_000_000+4096*i+i/5*90_000, ";", wave(i)) }),
	} {
		t.Run(name, func(t *testing.T) {
			read(t, content, e, options{}).dy(waves(10)...).shots(twoShots...).warnsOfNothing()
		})
	}
	unbroken := read(t, "chunk,t_us,V\n"+rows(10, func(i int) string { return fmt.Sprint(i/5, ",", 10*i, ",", wave(i)) }), e, options{})
	unbroken.holds("the shot", func(s labfile.Step) float64 { return float64(s.Shot) }, make([]float64, 10))
	read(t, "t_us,V\n0,1\n10,1\n20,1\n30,1\n20,1\n", e, options{}).fails("not evenly spaced")
	read(t, "segment,V\n1,0.5\n1,2\n2,3\n", e, options{}).dy(0.5, 2, 3).says("call it shot")
	read(t, "time,V\n5000000000,0.5\n5000000060,2\n", e, options{}).dy(0.5, 2).says("clock ticks")

	// A shot that is longer than the head.
	long := "t_us,V\n" + rows(5002, func(i int) string { return fmt.Sprint(i%5000*10, ",", i%2) })
	if got := read(t, long, e, options{}); got.err != nil || got.all[0].Shot != 1 || got.all[5000].Shot != 2 || !got.all[5000].Reset {
		t.Errorf("%v\n%s", got.err, got.notes)
	}
	readFile(t, pipe(t, long), e, options{}).fails("line 5002", "--shots")
	if got := readFile(t, pipe(t, long), e, options{Shots: true}); got.err != nil || got.all[5001].Shot != 2 {
		t.Errorf("%v\n%s", got.err, got.notes)
	}
}

// pipe makes some content the standard input.
func pipe(t *testing.T, content string) (path string) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		_, _ = w.WriteString(content) // the reader may stop early
		_ = w.Close()
	}()
	stdin := os.Stdin
	os.Stdin = r
	t.Cleanup(func() {
		os.Stdin = stdin
		_ = r.Close()
	})
	return "-"
}

func TestLostSamples(t *testing.T) {
	e := analog(t)
	read(t, "0.5\n-999\n1e37\n0.7\n99999.9\n", e, options{}).dy(0.5, nan, nan, 0.7, nan)
	read(t, "700\n999\n1200\n", e, options{}).dy(700, 999, 1200).warnsOfNothing()
	read(t, "-2000\n-9999\n2000\n", e, options{}).dy(-2000, -9999, 2000).says("--missing -9999")
	read(t, "0.5\n-32768\n", e, options{Missing: "-32768"}).dy(0.5, nan)
	read(t, "t,V\n0,OVER\n1,0.5\n2,OVER\n", e, options{Missing: "OVER"}).dy(nan, 0.5, nan)
	read(t, npy("'<f4'", false, "2,", pack(binary.LittleEndian, []float32{-7.7, 1})), e, options{Missing: "-7.7"}).dy(nan, 1)
}

func TestCellsThatAreMoreThanNumbers(t *testing.T) {
	e := analog(t, "model.unit=ms")
	for name, content := range map[string]string{
		"units":                    "0 us;0,5V\n10 us;-1,25V\n20 us;2V\n",
		"prefixes":                 "500 mV\n-1.25 V\n2 V\n",
		"units in the headings":    "10 mV\n0.5\n-1.25\n2\n",
		"empty cells between tabs": "Gains 10 20 30 40\nt_us\tA\tB\n0\t\t0.5\n10\t\t-1.25\n20\t\t2\n",
		"a footer":                 "0.5\n-1.25\n2\n\n3 samples\nMean: 0.4\n",
		"a total below dates":      "when,V\n1 May 2:00:00.00001,0.5\n1 May 2:00:00.00002,-1.25\n1 May 2:00:00.00003,2\nTotal,1.25\n",
		"a total below labels":     "a,0.5\nb,-1.25\nc,2\nAverage,0.4\n",
	} {
		t.Run(name, func(t *testing.T) { read(t, content, e, options{}).dy(0.5, -1.25, 2).warnsOfNothing() })
	}
	read(t, "when,V\n1:00:00,\n1:00:01,2.5\n1:00:02,3.5\n", analog(t), options{}).dy(nan, 2.5, 3.5)
	read(t, "t,V\n0,1\nMean,2\n1,3\n", analog(t), options{}).fails("line 3")
	for _, dates := range [][]string{
		{"2026-01-02T03:04:05.25Z", "2026-01-02T03:04:05.5Z"},
		{"02/01/2026 11:59:59.750 PM", "03/01/2026 12:00:00.000 AM"},
		{"02.01.2026;12:00:00,5", "02.01.2026;12:00:00,75"},
	} {
		info, _ := describe(t, write(t, dates[0]+";7\n"+dates[1]+";8\n"), options{})
		if info.Interval == nil || *info.Interval != 0.25 || *info.First != 7 {
			t.Errorf("%v: %+v", dates, info)
		}
	}
}

func TestAutoScaleAndASlowAmplifier(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	record := func(a float64) string {
		var r float64
		return rows(10_000, func(i int) string {
			r = a*r + (1-a)*(0.2*math.Sin(float64(i)/30)+random.NormFloat64())
			return fmt.Sprintf("%.3f", 50*r)
		})
	}
	auto, slow := options{Scale: "auto"}, record(0.32)
	read(t, record(0), analog(t), auto).warnsOfNothing()
	read(t, record(0.1), analog(t), auto).says("detector.bandwidth=")
	read(t, slow, analog(t), auto).says("correlated by 0.3", "detector.bandwidth=1")

	// The noise was 50 before the amplifier, and should be √dt.
	e := analog(t, fmt.Sprint("detector.bandwidth=", -math.Log(0.32)/(2*math.Pi*0.01)))
	scale := read(t, slow, e, auto).warnsOfNothing().steps[0].DY / read(t, slow, e, options{}).steps[0].DY
	if math.Abs(scale/(0.1/50)-1) > 0.04 {
		t.Errorf("the scale is %g, want 0.002", scale)
	}
}

// An array is read in runs, and text a row at a time.
func TestAnArrayReadsAsItsText(t *testing.T) {
	random, values := rand.New(rand.NewPCG(13, 14)), waves(15_000)
	for range 60 {
		values[random.IntN(len(values))] = []float64{nan, -9999, 7, 50}[random.IntN(4)]
	}
	values[4999], values[5000] = nan, nan
	text := rows(3, func(shot int) string { return strings.Trim(fmt.Sprint(values[5000*shot:][:5000]), "[]") })
	o, array := options{Shots: true, Missing: "7"}, floats("3, 5000", values...)
	if got, want := read(t, array, analog(t), o), read(t, text, analog(t), o); got.err != nil || fmt.Sprint(got.all) != fmt.Sprint(want.all) {
		t.Errorf("%d steps differ from the text's %d: %v", len(got.all), len(want.all), got.err)
	}
	summary := func(content string) string {
		info, _ := describe(t, write(t, content), o)
		return fmt.Sprintf("%d %d %.10g", info.Samples, info.Missing, []float64{*info.First, *info.Last, *info.Min, *info.Max, *info.Mean, *info.Noise})
	}
	if got, want := summary(array), summary(text); got != want {
		t.Errorf("described as %s, want %s", got, want)
	}
}
