// Package prismd starts a Prism job service in this process.
package prismd

import (
	"context"
	"fmt"
	"net"

	beamlog "github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"
)

// Start returns the address of a new job service, which lasts as long as the
// process. Prism listens on every interface and authenticates nobody, so on
// Linux Start ties its socket to the loopback interface.
func Start() (endpoint string, err error) {
	ctx := context.Background()
	// Prism does not tell which port it picks, and a free one may be taken before it listens.
	for range 5 {
		var port int
		port, err = FreePort()
		if err != nil {
			break
		}
		err = serve(ctx, port)
		if err != nil {
			continue
		}
		if err := confineToLoopback(port); err != nil {
			beamlog.Warnf(ctx, "Prism accepts jobs from the network on port %d: %v", port, err)
		}
		return fmt.Sprintf("localhost:%d", port), nil
	}
	return "", fmt.Errorf("start Prism: %w", err)
}

func serve(ctx context.Context, port int) (err error) {
	defer func() {
		cannotListen := recover() // Prism panics if the port is taken
		if cannotListen != nil {
			err = fmt.Errorf("%v", cannotListen)
		}
	}()
	_, err = prism.CreateJobServer(ctx, prism.Options{Port: port})
	return err
}

// FreePort returns a TCP port that was free on loopback a moment ago.
func FreePort() (int, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}
