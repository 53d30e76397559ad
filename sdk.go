// Package qconsole carries the sources of the plugin SDKs, which `qconsole
// plugin new` copies into each new controller so that it builds with nothing
// fetched by this module's path. It stands here because go:embed cannot reach
// upwards. A controller imports plugins/sdk, not this.
package qconsole

import "embed"

// SDKSources holds both SDKs and the packages that the Go one imports, at their
// paths in this module. Which files those are may change with any release.
//
//go:embed LICENSE go.mod go.sum
//go:embed plugins/sdk/*.go plugins/internal/lane/*.go plugins/internal/wire/*.go
//go:embed engine/experiment/*.go engine/experiment/presets engine/param/*.go engine/quantum/*.go
//go:embed internal/expr/*.go internal/fault/*.go internal/stream/*.go internal/text/*.go
//go:embed plugins/sdk/python/qconsole/*.py* plugins/sdk/python/qconsole/py.typed
var SDKSources embed.FS
