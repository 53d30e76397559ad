// Package train finds a feedback law for any finite system, by gradient descent on
// the experiment's cost. See docs/optimal-control.md.
//
// The law (policy.go) is a small network on the time to go and on some linear
// features of the filter's state (features.go). Each update simulates a batch of
// paths (rollout.go), and runs the filter's adjoint back along their records
// (gradient.go). A second network, the critic, learns the cost to go, which takes
// most of the noise out of that gradient. Fixed validation paths decide when to
// slow down and when to stop (train.go).
package train
