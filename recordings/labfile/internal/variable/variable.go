// Package variable is what the readers of array files, hdf5 and mat, have in common:
// a list of named arrays, and a way to read any block of one in bounded memory.
//
//	file, err := hdf5.Open(r, size) // or mat.Open; ask mat.Detect first, as MAT 7.3 is HDF5 too
//	defer file.Close()
//	v := file.Find("run/iq") // or range over file.Variables
//	err = v.Read(variable.Block{Start: []int64{100, 0}, Count: []int64{50, v.Shape[1]}}, re, im)
//
// Blocks may be read in any order, but each costs at least a system call: ask for some
// hundred thousand values at a time. Values come as they are stored, so it is for the
// caller to apply attributes such as scale_factor and _FillValue. Names and attributes
// are the file's own text, and need cleaning before they are shown. A File and its
// variables are for one goroutine at a time.
package variable

import (
	"slices"
	"strings"
)

// Kind says what an element is.
type Kind int

// The kinds of element. Those from Bool to Complex are numbers.
const (
	Other Kind = iota // cannot be read
	Bool
	Integer // enumerations too; beyond 2⁵³ they are rounded to the nearest float64
	Float
	Complex
	Text
	Reference // reads as text: the path of another variable or of a group
	Compound  // is read one field at a time
)

// IsNumber reports whether Read can read elements of this kind.
func (k Kind) IsNumber() bool { return Bool <= k && k <= Complex }

// Field is a part of a compound element that has no parts itself.
type Field struct {
	Name string // such as "gain", or "pulse.shape[2]" within nested compounds and arrays
	Kind Kind
	Type string
}

// Attribute holds the numbers (their real parts) or the texts of an attribute.
type Attribute struct {
	Numbers []float64
	Texts   []string
}

// Attributes are the attributes of a variable or a group, by name.
type Attributes map[string]Attribute

// Text returns the first text of an attribute, or "".
func (a Attributes) Text(name string) string {
	if texts := a[name].Texts; len(texts) > 0 {
		return texts[0]
	}
	return ""
}

// Number returns the value of an attribute that is a single number.
func (a Attributes) Number(name string) (value float64, ok bool) {
	if numbers := a[name].Numbers; len(numbers) == 1 {
		return numbers[0], true
	}
	return 0, false
}

// Dimension is what a file says about an axis.
type Dimension struct {
	Name  string    // or ""
	Scale *Variable // the coordinates along it, or nil
}

// Variable is a named array.
type Variable struct {
	Path       string  // "group/name" in HDF5; "s.field", "s(2).field" or "c{3}" in MAT
	Shape      []int64 // as the program that wrote it shows it; empty for a single value
	Kind       Kind
	Type       string  // the element's type in words, such as "int16" or "complex128"
	Fields     []Field // of a Compound
	Attributes Attributes
	Dimensions []Dimension // one for each axis, or nil
	IsScale    bool        // it holds the coordinates along an axis

	ColumnMajor bool    // the first axis varies fastest in the file, not the last
	Chunk       []int64 // the shape of the pieces in which it is stored, or nil
	Unwritten   bool    // it was created but never written, so it reads as its fill value

	Err    error // why it cannot be read, which matters only if it is asked for
	Source Source
}

// Len returns the number of elements.
func (v *Variable) Len() int64 {
	n, _ := Product(v.Shape)
	return n
}

// Units returns the unit that an attribute states, or "".
func (v *Variable) Units() string {
	for _, name := range []string{"units", "unit", "Units", "Unit", "UNITS", "UNIT"} {
		if unit := v.Attributes.Text(name); unit != "" && unit != "None" { // as Python programs write for none
			return unit
		}
	}
	return ""
}

// File is the list of what a file holds.
type File struct {
	Format    string                // "HDF5", "netCDF-4", "MAT 5" (up to -v7) or "MAT 7.3"
	Variables []*Variable           // each once, however many links lead to it
	Groups    map[string]Attributes // by path; the root's is ""
	Links     map[string]string     // other paths, and the paths they stand for
	Scratch   Scratch
}

// maxLinks is how many links one path may pass through.
const maxLinks = 32

// Find returns the variable at a path, or nil. A path may pass through links and start
// with a slash, and a slash may stand for MATLAB's dot. A path that leads out of the file
// or through a damaged group gives the variable whose Err says so.
func (f *File) Find(path string) *Variable {
	path = strings.Trim(path, "/")
	for range maxLinks {
		dotted := strings.ReplaceAll(path, "/", ".")
		for _, matches := range []func(*Variable) bool{
			func(v *Variable) bool { return v.Path == path },
			func(v *Variable) bool { return v.Path == dotted || v.Err != nil && strings.HasPrefix(path, v.Path+"/") },
		} {
			if i := slices.IndexFunc(f.Variables, matches); i >= 0 {
				return f.Variables[i]
			}
		}
		var linked bool
		if path, linked = f.followLink(path); !linked {
			break
		}
	}
	return nil
}

// followLink replaces the first link in a path with its target.
func (f *File) followLink(path string) (string, bool) {
	for end, c := range path + "/" {
		if c != '/' {
			continue
		}
		if target, ok := f.Links[path[:end]]; ok {
			return strings.Trim(target+path[end:], "/"), true
		}
	}
	return path, false
}

// Close removes the scratch file, if one was needed. It leaves the file itself open.
func (f *File) Close() error { return f.Scratch.close() }
