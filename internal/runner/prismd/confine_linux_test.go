package prismd

import (
	"net"
	"testing"

	"golang.org/x/sys/unix"
)

func TestListensOnLoopbackOnly(t *testing.T) {
	endpoint, err := Start()
	if err != nil {
		t.Fatal(err)
	}
	conn, err := net.Dial("tcp", endpoint)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fd, err := listeningSocket(conn.RemoteAddr().(*net.TCPAddr).Port)
	if err != nil {
		t.Fatal(err)
	}
	if device, err := unix.GetsockoptString(fd, unix.SOL_SOCKET, unix.SO_BINDTODEVICE); err != nil || device != "lo" {
		t.Errorf("the socket is bound to device %q, %v", device, err)
	}
}
