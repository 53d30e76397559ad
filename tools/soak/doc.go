// Package soak holds the test behind `make soak`, which runs the real server
// for a long time, under abuse, and fails if its use of anything grows. The other
// part, which kills consoles, is TestKills in package devices.
//
// The server runs at 5 kHz for 20 minutes. Each of 20 rounds swaps and kills
// controllers, exports, and attaches, resizes, freezes and drops screens, and ends
// at rest. The test fails if a controller is left behind, if the recording does not
// verify, or if a gauge's least reading in the last five rounds exceeds that in
// rounds 6 to 10 by more than usage_test.go allows.
package soak
