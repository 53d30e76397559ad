// Package compat checks that whatever worked with a release still works.
//
// Its tests build each commit of releases.txt from the git history, give it and
// the working tree the same commands, and compare the answers. They then damage
// a copy of the first release, to show that each guard notices. `make compat`
// runs them alone, and `make interop` with the rest.
package compat
