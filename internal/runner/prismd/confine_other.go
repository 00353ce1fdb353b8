//go:build !linux

package prismd

import "errors"

func confineToLoopback(int) error { return errors.New("it can be confined on Linux only") }
