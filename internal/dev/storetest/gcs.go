package storetest

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/fsouza/fake-gcs-server/fakestorage"
)

// GCS is a fake Cloud Storage server on loopback, with one empty bucket.
type GCS struct {
	// Root is the bucket, as gs://name.
	Root string

	requests  atomic.Int64
	intercept atomic.Pointer[Interceptor]
}

// Interceptor answers a request in the place of server, which it may call.
type Interceptor func(w http.ResponseWriter, r *http.Request, server http.Handler)

const bucket = "test-bucket"

// FakeGCS returns the handler of a server at this address, with the empty bucket test-bucket.
func FakeGCS(address string) (http.Handler, error) {
	fake, err := fakestorage.NewServerWithOptions(fakestorage.Options{
		NoListener: true, Scheme: "http", PublicHost: address, ExternalURL: "http://" + address,
	})
	if err != nil {
		return nil, err
	}
	fake.CreateBucketWithOpts(fakestorage.CreateBucketOpts{Name: bucket})
	return fake.HTTPHandler(), nil
}

// StartGCS serves gs:// paths until the test ends, for this process and those
// that it starts. It sets the environment, so the test cannot be parallel.
func StartGCS(t testing.TB) *GCS {
	t.Helper()
	front := httptest.NewUnstartedServer(nil)
	address := front.Listener.Addr().String()
	fake, err := FakeGCS(address)
	if err != nil {
		t.Fatal(err)
	}
	g := &GCS{Root: "gs://" + bucket}
	front.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g.requests.Add(1)
		intercept := g.intercept.Load()
		if intercept != nil && *intercept != nil {
			(*intercept)(w, r, fake)
			return
		}
		fake.ServeHTTP(w, r)
	})
	front.Start()
	t.Cleanup(front.Close)

	t.Setenv("STORAGE_EMULATOR_HOST", address)
	// These keep a library that looks for credentials away from the user's, and from Google's servers.
	t.Setenv("GOOGLE_APPLICATION_CREDENTIALS", filepath.Join(t.TempDir(), "no-credentials.json"))
	t.Setenv("GOOGLE_CLOUD_UNIVERSE_DOMAIN", "googleapis.com")
	t.Setenv("GCE_METADATA_HOST", address)
	return g
}

// Requests returns how many HTTP requests have arrived.
func (g *GCS) Requests() int { return int(g.requests.Load()) }

// Intercept passes every later request to intercept, until it is called with nil.
func (g *GCS) Intercept(intercept Interceptor) { g.intercept.Store(&intercept) }
