// Command fakegcs serves the empty bucket gs://test-bucket on loopback, for the tests of the Python package.
// It prints its address, and ends with its standard input.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"os"

	"github.com/meshntf/meshntf/internal/dev/storetest"
)

func main() {
	front := httptest.NewUnstartedServer(nil)
	address := front.Listener.Addr().String()
	handler, err := storetest.FakeGCS(address)
	if err != nil {
		log.Fatal(err)
	}
	front.Config.Handler = handler
	front.Start()
	defer front.Close()
	_, _ = fmt.Fprintln(os.Stdout, address)
	_, _ = io.Copy(io.Discard, os.Stdin)
}
