package table

import (
	"archive/zip"
	"bytes"
	"io"
	"math"
	"strings"
	"testing"
)

// FuzzOpen checks that a table keeps the promises of Rows, whatever the bytes.
// With no file and no model, it goes far faster than labfile's own target.
func FuzzOpen(f *testing.F) {
	npy := func(header, data string) string {
		return npyMagic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + data
	}
	matrix := npy("{'descr':'>f2','fortran_order':True,'shape':(3,2)}", "0123456789ab")
	var npz strings.Builder
	archive := zip.NewWriter(&npz)
	member, _ := archive.CreateHeader(&zip.FileHeader{Name: "dy.npy"})
	_, _ = io.WriteString(member, matrix)
	_ = archive.Close()
	for _, seed := range []string{
		"X,CH1,Increment,\r\nSequence,Volt,4e-9\r\n0,0.5,\r\n1,-1,\r\n",
		"Sample Interval,4e-8,,0.1,0.5\n,,,0.2,nan\nSource,CH2,,0.3,1\n",
		"% rate = 2 kHz\n% Time (s)  V (mV)\n0  1.5\n\n1  2D-1\n",
		"dt;0,5;ms\nu;dy;note\n1;1.000,5;\"a\n\"\"b\"\n;;\n", "dy\n\"\"\n1,5\n#N/A\n", ",0,1\n0,1,2\n1,3\n", "\xff\xfe1\x00\r\x000\x00",
		matrix, npz.String(), npy("{'descr':[('a','<c8'),('','|V1'),('b','<U1')],'fortran_order':False,'shape':(1,)}", "0123456789abc"),
	} {
		f.Add([]byte(seed), false)
		f.Add([]byte(seed), true)
	}
	f.Fuzz(func(t *testing.T, content []byte, series bool) {
		table, err := Open(io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), Options{Shots: series})
		if err != nil {
			return
		}
		defer table.Close()
		if v := table.Interval.Value; len(table.Columns) == 0 || !(v >= 0) || math.IsInf(v, 0) {
			t.Fatalf("got the columns %v and the interval %v", table.Columns, table.Interval)
		}
		columns := min(len(table.Columns), MaxChannels)
		for column := range columns {
			table.Head(column)
		}
		for row := 0; row < 2*headRows && table.Next() == nil; row++ {
			for column := range columns {
				if v, _ := table.Number(column); math.IsInf(v, 0) {
					t.Fatalf("%s, column %d: %q is %v", table.Where(), column+1, table.Text(column), v)
				}
			}
		}
	})
}
