//go:build !linux

package prismd

import "errors"

var errNotLinux = errors.New("its port can be shut to other hosts on Linux only")

func withoutListening(func() error) error { return errNotLinux }

func listenOnLoopback(int) error { return errNotLinux }
