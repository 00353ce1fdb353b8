package prismd

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"testing"

	"golang.org/x/sys/unix"
)

func requireSupport(t *testing.T) {
	if err := Check(); errors.Is(err, unix.EPERM) || errors.Is(err, unix.EINVAL) {
		t.Skip(err)
	}
}

func TestAPortStaysShutUntilItIsOpened(t *testing.T) {
	requireSupport(t)
	var listener net.Listener
	err := withoutListening(func() (err error) {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	address := listener.Addr().String()
	if _, err := net.Dial("tcp", address); !errors.Is(err, unix.ECONNREFUSED) {
		t.Fatalf("dialling a port that is shut: %v", err)
	}
	if err := open(address); err != nil {
		t.Fatal(err)
	}
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if open(address) == nil {
		t.Error("a port that was already listening passed for one that had been shut")
	}
}

func TestListensOnLoopbackOnly(t *testing.T) {
	requireSupport(t)
	slog.SetDefault(slog.New(slog.NewTextHandler(io.Discard, &slog.HandlerOptions{Level: slog.LevelError})))
	endpoint, err := Start(slog.SetDefault)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := net.Dial("tcp", endpoint)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fd, err := boundSocket(conn.RemoteAddr().(*net.TCPAddr).Port)
	if err != nil {
		t.Fatal(err)
	}
	if device, err := unix.GetsockoptString(fd, unix.SOL_SOCKET, unix.SO_BINDTODEVICE); err != nil || device != "lo" {
		t.Errorf("the socket is bound to device %q, %v", device, err)
	}
}
