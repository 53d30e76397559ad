package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// commit is set by the Makefile. A plain go build records it in the binary instead.
var commit string

func version() string {
	info, _ := debug.ReadBuildInfo()
	name := cmp.Or(commit, stampedVersion(info), "of an unknown commit")
	return fmt.Sprintf("%s (%s, %s/%s)", name, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

// stampedVersion returns the commit that go build recorded. After go install
// MODULE@VERSION there is none, and it returns the module's version.
func stampedVersion(info *debug.BuildInfo) string {
	if info == nil {
		return ""
	}
	revision, dirty := "", ""
	for _, setting := range info.Settings {
		switch {
		case setting.Key == "vcs.revision":
			revision = setting.Value[:min(len(setting.Value), 12)]
		case setting.Key == "vcs.modified" && setting.Value == "true":
			dirty = "-dirty"
		}
	}
	switch {
	case revision != "":
		return revision + dirty
	case info.Main.Version != "(devel)":
		return info.Main.Version
	}
	return ""
}
