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
//go:embed plugins/sdk/*.go plugins/internal engine/experiment engine/param engine/quantum
//go:embed internal/cpu internal/expr internal/fault internal/matrix internal/operator
//go:embed internal/simd internal/stream internal/tape internal/text
//go:embed plugins/sdk/python/qconsole/*.py* plugins/sdk/python/qconsole/py.typed
var SDKSources embed.FS
