package simd

// A Sum sets the slot Dst to the sum of its terms.
type Sum struct {
	Dst   int
	Terms []Term
}

// A Term is the slot Src of the source, times the coefficient numbered Coef.
type Term struct{ Coef, Src int }

// Layout says what a [Program] works on.
type Layout struct {
	Lanes int
	// Scalar coefficients are one number each, and the others are slots.
	Scalar bool
	// The sums are repeated for each of Columns, which moves the source on by
	// one slot and the destination by Stride slots. Zero means one column.
	Columns, Stride int
}

// Program is a list of sums, ready to run. With one column it is a sparse
// matrix times a vector, and with more a sparse matrix times a dense one.
type Program struct {
	Layout
	rows   int
	width  int   // the lanes that one row covers
	blocks []int // how many columns each call of a kernel takes
	// Each sum is its destination and its number of terms, and then a
	// coefficient and a source for each term. The places are in bytes.
	code []int32
	// The shortest slices that it can run on.
	dstLen, srcLen, coefLen int
}

// maxBlock is how many vectors of sums the registers hold.
const maxBlock = 8

// Compile prepares sums to run. With one column they run in order, so that one
// may read what an earlier one wrote.
func Compile(layout Layout, sums []Sum) *Program {
	p := &Program{Layout: layout}
	p.Columns = max(p.Columns, 1)
	unrolled := 1
	p.width = p.Lanes
	if p.Lanes%Wide == 0 { // so many lanes take all the registers
		unrolled, p.Columns, p.width = p.Columns, 1, Wide
	}
	// Blocks of even width, since a narrow one waits on its few sums.
	for left, blocks := p.Columns, (p.Columns-1)/maxBlock+1; blocks > 0; blocks-- {
		p.blocks = append(p.blocks, left/blocks)
		left -= left / blocks
	}
	for _, sum := range sums {
		for column := range unrolled {
			for lane := 0; lane < p.Lanes; lane += p.width {
				p.add(sum, column, lane)
			}
		}
	}
	return p
}

// add appends a sum, moved on by some columns and lanes.
func (p *Program) add(sum Sum, column, lane int) {
	dst := (sum.Dst+column*p.Stride)*p.Lanes + lane
	p.rows++
	p.code = append(p.code, int32(8*dst), int32(len(sum.Terms)))
	p.dstLen = max(p.dstLen, dst+(p.Columns-1)*p.Stride*p.Lanes+p.width)
	for _, term := range sum.Terms {
		coef, coefs, src := term.Coef*p.Lanes+lane, p.width, (term.Src+column)*p.Lanes+lane
		if p.Scalar {
			coef, coefs = term.Coef, 1
		}
		p.code = append(p.code, int32(8*coef), int32(8*src))
		p.srcLen, p.coefLen = max(p.srcLen, src+(p.Columns-1)*p.Lanes+p.width), max(p.coefLen, coef+coefs)
	}
}

// Run works the sums out.
func (p *Program) Run(dst, src, coef []float64) { p.RunUniform(dst, src, coef, false) }

// RunUniform is Run, told whether each coefficient is the same in all its lanes.
// That changes no result, but can halve the loads.
func (p *Program) RunUniform(dst, src, coef []float64, uniform bool) {
	if len(dst) < p.dstLen || len(src) < p.srcLen || len(coef) < p.coefLen {
		panic("simd: a program was run on slices that are too short for it")
	}
	if p.rows > 0 && !p.runFast(dst, src, coef, uniform) {
		p.runPortable(dst, src, coef)
	}
}

func (p *Program) runPortable(dst, src, coef []float64) {
	for code := p.code; len(code) > 0; {
		at, terms := int(code[0]/8), code[2:2+2*code[1]]
		code = code[2+len(terms):]
		for column := range p.Columns {
			out, in := dst[at+column*p.Stride*p.Lanes:][:p.width], src[min(column*p.Lanes, len(src)):]
			if p.Lanes%4 == 0 {
				sumFours(out, in, coef, terms, p.Scalar)
			} else {
				sumEach(out, in, coef, terms, p.Scalar)
			}
		}
	}
}

func sumEach(out, in, coef []float64, terms []int32, scalar bool) {
	for lane := range out {
		sum, coefLane := 0.0, lane
		if scalar {
			coefLane = 0
		}
		for k := 0; k < len(terms); k += 2 {
			sum += coef[int(terms[k]/8)+coefLane] * in[int(terms[k+1]/8)+lane]
		}
		out[lane] = sum
	}
}

// sumFours is sumEach with four sums in registers at a time.
func sumFours(out, in, coef []float64, terms []int32, scalar bool) {
	for lane := 0; lane < len(out); lane += 4 {
		var s0, s1, s2, s3 float64
		for k := 0; k < len(terms); k += 2 {
			x := (*[4]float64)(in[int(terms[k+1]/8)+lane:])
			if scalar {
				c := coef[terms[k]/8]
				s0, s1, s2, s3 = s0+c*x[0], s1+c*x[1], s2+c*x[2], s3+c*x[3]
			} else {
				c := (*[4]float64)(coef[int(terms[k]/8)+lane:])
				s0, s1, s2, s3 = s0+c[0]*x[0], s1+c[1]*x[1], s2+c[2]*x[2], s3+c[3]*x[3]
			}
		}
		*(*[4]float64)(out[lane:]) = [4]float64{s0, s1, s2, s3}
	}
}
