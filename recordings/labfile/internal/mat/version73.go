package mat

import (
	"errors"
	"io"
	"maps"
	"path"
	"slices"

	"github.com/qconsole/qconsole/recordings/labfile/internal/hdf5"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// file73 is an HDF5 file in MATLAB's conventions. An array is a data set with its axes
// reversed and a struct is a group. Cell arrays, and the fields of struct arrays, are data
// sets of references to objects in the group #refs#.
type file73 struct {
	listing
	sets     map[string]*variable.Variable // by their paths in HDF5
	groups   map[string]variable.Attributes
	children map[string][]string // the paths in each group
}

func open73(r io.ReaderAt, size int64) (*variable.File, error) {
	out, err := hdf5.Open(r, size)
	if err != nil {
		return nil, err
	}
	f := &file73{listing: listing{out: out}, sets: map[string]*variable.Variable{}, groups: out.Groups, children: map[string][]string{}}
	for _, v := range out.Variables {
		f.sets[v.Path] = v
	}
	objects := slices.AppendSeq(slices.Collect(maps.Keys(f.sets)), maps.Keys(f.groups))
	slices.Sort(objects)
	for _, object := range objects {
		if object != "" {
			f.children[path.Dir(object)] = append(f.children[path.Dir(object)], object)
		}
	}
	out.Format, out.Variables, out.Groups, out.Links = "MAT 7.3", nil, nil, nil
	for _, object := range f.children["."] {
		if object[0] == '#' {
			continue
		}
		if err := f.array(object, object, 0); err != nil {
			return nil, errors.Join(err, out.Close())
		}
	}
	return out, nil
}

// array lists an HDF5 object, or the arrays within it, under a MATLAB name.
func (f *file73) array(object, name string, depth int) error {
	if err := f.enter(name, depth); err != nil {
		return err
	}
	set := f.sets[object]
	if set == nil {
		return f.group(object, name, depth)
	}
	v := *set
	v.Path, v.Shape, v.Chunk, v.Dimensions, v.ColumnMajor = name, reversed(set.Shape), reversed(set.Chunk), nil, true
	class := set.Attributes.Text("MATLAB_class")
	if empty, _ := set.Attributes.Number("MATLAB_empty"); empty != 0 && v.Err == nil {
		if class == "cell" || class == "struct" {
			return nil
		}
		v.Shape, v.Err = emptyShape(set)
	}
	switch {
	case v.Err != nil || class == "" && v.Kind != variable.Reference:
	case v.Kind == variable.Reference:
		return f.references(set, depth, func(i int64) string { return cellPath(name, i) })
	case class == "char" && len(v.Shape) >= 2:
		v = *asText(v)
	case class == "logical" && v.Kind.IsNumber():
		v.Kind, v.Type = variable.Bool, class
	case class == "canonical empty":
		v.Kind, v.Type = variable.Float, "double"
	case !slices.Contains(numericClasses, class) || !v.Kind.IsNumber():
		v.Kind, v.Type, v.Shape, v.Err = variable.Other, class, nil, unsupportedClass(class)
	case v.Kind == variable.Complex:
		v.Type = "complex " + class
	case class == "double" || class == "single":
		v.Kind, v.Type = variable.Float, class
	default:
		v.Type = class
	}
	f.add(&v)
	return nil
}

// emptyShape reads the shape of an empty array, which is stored in place of its values.
func emptyShape(set *variable.Variable) ([]int64, error) {
	sizes := make([]float64, min(set.Len(), maxRank))
	if err := set.Read(variable.Block{}, sizes, nil); err != nil {
		return nil, err
	}
	shape := make([]int64, len(sizes))
	for i, size := range sizes {
		shape[i] = int64(size)
	}
	if count, ok := variable.Product(shape); !ok || count != 0 {
		return nil, damaged("an empty array has a shape that is not empty")
	}
	return shape, nil
}

func (f *file73) group(object, name string, depth int) error {
	attributes, found := f.groups[object]
	if !found || object == "" {
		return damaged("a cell or a field refers to nothing")
	}
	if _, sparse := attributes["MATLAB_sparse"]; sparse {
		f.add(&variable.Variable{Path: name, Type: "sparse", Err: errSparse})
		return nil
	}
	if class := attributes.Text("MATLAB_class"); class == "function_handle" {
		f.add(&variable.Variable{Path: name, Type: class, Err: unsupportedClass(class)})
		return nil
	}
	for _, child := range f.children[object] {
		var err error
		field, set := path.Base(child), f.sets[child]
		if set != nil && set.Kind == variable.Reference && set.Attributes.Text("MATLAB_class") == "" {
			err = f.references(set, depth, func(i int64) string { return fieldPath(name, i, set.Len(), field) })
		} else {
			err = f.array(child, fieldPath(name, 0, 1, field), depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// references lists what a data set refers to. HDF5's order is that of MATLAB's linear indices.
func (f *file73) references(set *variable.Variable, depth int, name func(i int64) string) error {
	if set.Len() > maxArrays {
		return errTooMany
	}
	objects := make([]string, set.Len())
	if err := set.ReadText(variable.Block{}, objects); err != nil {
		return err
	}
	for i, object := range objects {
		if err := f.array(object, name(int64(i)), depth+1); err != nil {
			return err
		}
	}
	return nil
}
