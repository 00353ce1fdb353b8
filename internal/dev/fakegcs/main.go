// Command fakegcs serves the empty bucket gs://test-bucket for tests, on loopback or at the address that it is given.
// It prints its address, and ends with its standard input.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"

	"github.com/meshntf/meshntf/internal/dev/storetest"
)

func main() {
	flag.Parse()
	listener, err := net.Listen("tcp", cmp.Or(flag.Arg(0), "127.0.0.1:0"))
	if err != nil {
		log.Fatal(err)
	}
	address := listener.Addr().String()
	handler, err := storetest.FakeGCS(address)
	if err != nil {
		log.Fatal(err)
	}
	go func() { log.Fatal(http.Serve(listener, handler)) }()
	_, _ = fmt.Fprintln(os.Stdout, address)
	_, _ = io.Copy(io.Discard, os.Stdin)
}
