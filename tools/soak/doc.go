// Package soak holds the test behind `make soak`, which runs the real server
// for a long time, under abuse, and fails if its use of anything grows. The other
// part, which kills consoles, is TestKills in package devices.
package soak
