// Package offline does the work of the commands that need no running loop:
// filter, master, fit, validate and info.
package offline
