package prismd

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// withoutListening calls f on a thread of its own, whose listen system call succeeds and does nothing.
// Goroutines that f starts run on other threads.
func withoutListening(f func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // never unlocked, so the thread and its filter end with the goroutine
		if err := skipListenCalls(); err != nil {
			done <- fmt.Errorf("install a seccomp filter: %w", err)
			return
		}
		done <- f()
	}()
	return <-done
}

func skipListenCalls() error {
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}, // the call's number
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: unix.SYS_LISTEN, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO}, // with errno 0
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW},
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return err
	}
	_, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return errno
	}
	return nil
}

// listenOnLoopback opens a socket that was made withoutListening.
func listenOnLoopback(port int) error {
	fd, err := boundSocket(port)
	if err != nil {
		return err
	}
	if isListening(fd) {
		return errors.New("the seccomp filter has no effect")
	}
	if err := unix.BindToDevice(fd, "lo"); err != nil {
		return fmt.Errorf("tie a socket to loopback, which needs Linux 5.7: %w", err)
	}
	return unix.Listen(fd, unix.SOMAXCONN)
}

func isListening(fd int) bool {
	listens, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ACCEPTCONN)
	return err == nil && listens == 1
}

// boundSocket finds a server's descriptor, which Prism keeps to itself, among those of this process.
func boundSocket(port int) (int, error) {
	entries, err := os.ReadDir("/proc/self/fd")
	if err != nil {
		return 0, err
	}
	for _, entry := range entries {
		fd, err := strconv.Atoi(entry.Name())
		if err != nil || portOf(fd) != port {
			continue
		}
		kind, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE) // 0 on failure
		_, err = unix.Getpeername(fd)
		if kind == unix.SOCK_STREAM && errors.Is(err, unix.ENOTCONN) {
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
