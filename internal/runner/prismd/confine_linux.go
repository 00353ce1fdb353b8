package prismd

import (
	"errors"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

func confineToLoopback(port int) error {
	fd, err := listeningSocket(port)
	if err != nil {
		return err
	}
	return unix.BindToDevice(fd, "lo")
}

// listeningSocket finds the descriptor, which Prism keeps to itself, among those of this process.
func listeningSocket(port int) (int, error) {
	entries, err := os.ReadDir("/proc/self/fd")
	if err != nil {
		return 0, err
	}
	for _, entry := range entries {
		fd, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		listens, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ACCEPTCONN)
		if err == nil && listens == 1 && portOf(fd) == port {
			return fd, nil
		}
	}
	return 0, errors.New("its socket was not found")
}

func portOf(fd int) int {
	address, _ := unix.Getsockname(fd) // nil on failure
	switch address := address.(type) {
	case *unix.SockaddrInet4:
		return address.Port
	case *unix.SockaddrInet6:
		return address.Port
	}
	return 0
}
