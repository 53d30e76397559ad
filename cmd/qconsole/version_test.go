package main

import (
	"runtime/debug"
	"testing"
)

func TestVersionFallsBackToTheModules(t *testing.T) {
	edited := []debug.BuildSetting{{Key: "vcs.revision", Value: "0123456789abcdef"}, {Key: "vcs.modified", Value: "true"}}
	for want, info := range map[string]debug.BuildInfo{
		"0123456789ab-dirty": {Main: debug.Module{Version: "v1.2.3"}, Settings: edited},
		"v1.2.3":             {Main: debug.Module{Version: "v1.2.3"}},
		"":                   {Main: debug.Module{Version: "(devel)"}},
	} {
		if got := stampedVersion(&info); got != want {
			t.Errorf("the version is %q, want %q", got, want)
		}
	}
}
