package hdf5

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// lister walks the groups of a file.
type lister struct {
	*file
	out *variable.File

	// Attributes may refer to objects that come later, so they are read after the walk.
	pending []func()
}

func (f *file) list(root int64, out *variable.File) error {
	l := &lister{file: f, out: out}
	if err := l.visit("", root, 0); err != nil {
		return err
	}
	for _, readAttributes := range l.pending {
		readAttributes()
	}
	if _, ok := out.Groups[""]["_NCProperties"]; ok {
		out.Format = "netCDF-4"
	}
	attachDimensions(out)
	return f.spend(0)
}

// visit lists an object, unless another hard link has led to it before.
func (l *lister) visit(name string, address int64, depth int) error {
	if first, ok := l.paths[address]; ok {
		l.out.Links[name] = first
		return nil
	}
	o, err := l.object(address)
	if err != nil {
		return err
	}
	l.paths[address] = name
	switch {
	case o.isGroup():
		return l.visitGroup(name, o, depth)
	case depth == 0:
		return damaged("its root is not a group")
	case o.has(msgLayout) || o.has(msgDataspace):
		v := l.dataset(name, o)
		l.out.Variables = append(l.out.Variables, v)
		l.pending = append(l.pending, func() {
			// An attribute may change what the values mean, so they are not read without it.
			var err error
			if v.Attributes, err = l.attributes(o); v.Err == nil {
				v.Err = err
			}
		})
	case !o.has(msgDatatype):
		return damaged("an object is neither a group, a data set nor a type")
	}
	return nil
}

func (l *lister) visitGroup(name string, o object, depth int) error {
	if depth > maxDepth {
		return fmt.Errorf("its groups are nested over the limit of %d deep: move the data up", maxDepth)
	}
	links, err := l.links(o)
	if err != nil {
		return err
	}
	l.pending = append(l.pending, func() {
		var err error
		if l.out.Groups[name], err = l.attributes(o); err != nil {
			l.unreadable(name+"@attributes", err)
		}
	})
	for _, link := range links {
		child := strings.TrimPrefix(name+"/"+link.name, "/")
		if err := l.spend(len(child) + len(link.target)); err != nil {
			return err
		}
		switch {
		case link.err != nil:
			l.unreadable(child, link.err)
		case path.IsAbs(link.target):
			l.out.Links[child] = path.Clean(link.target)[1:]
		case link.target != "":
			l.out.Links[child] = path.Join("/", name, link.target)[1:]
		default:
			if err := l.visit(child, link.address, depth+1); err != nil {
				l.unreadable(child, err)
			}
		}
	}
	return nil
}

// unreadable lists what cannot be read, so that the rest of the file still can.
func (l *lister) unreadable(name string, err error) {
	l.out.Variables = append(l.out.Variables, &variable.Variable{Path: name, Type: "unreadable", Err: err})
}

// attachDimensions applies the conventions for dimension scales, on which netCDF builds.
func attachDimensions(out *variable.File) {
	// netCDF gives a dimension with no coordinates a data set that only holds its place.
	isPlaceholder := func(v *variable.Variable) bool {
		return v.IsScale && strings.HasPrefix(v.Attributes.Text("NAME"), "This is a netCDF dimension but not a netCDF variable")
	}
	scales := map[string]*variable.Variable{}
	for _, v := range out.Variables {
		if v.IsScale = v.Attributes.Text("CLASS") == "DIMENSION_SCALE"; v.IsScale && !isPlaceholder(v) {
			scales[v.Path] = v
		}
	}
	out.Variables = slices.DeleteFunc(out.Variables, isPlaceholder)
	for _, v := range out.Variables {
		attached, labels := v.Attributes["DIMENSION_LIST"].Texts, v.Attributes["DIMENSION_LABELS"].Texts
		if v.IsScale && len(v.Shape) == 1 {
			attached = []string{v.Path}
		}
		if len(attached) == 0 && len(labels) == 0 {
			continue
		}
		v.Dimensions = make([]variable.Dimension, len(v.Shape))
		for axis := range v.Dimensions {
			d := &v.Dimensions[axis]
			if axis < len(attached) && attached[axis] != "" {
				d.Name, d.Scale = path.Base(attached[axis]), scales[attached[axis]]
			}
			if axis < len(labels) && labels[axis] != "" {
				d.Name = labels[axis]
			}
		}
	}
}
