package runner

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// When a job ends under a running bundle, Beam's worker receives on its data stream from two goroutines, which gRPC forbids.
func init() { grpcx.Dial = dialForWorker }

// dialForWorker is Beam's dialer, with streams on which receivers take turns.
func dialForWorker(ctx context.Context, endpoint string, timeout time.Duration) (*grpc.ClientConn, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	//nolint:staticcheck // Beam expects a dialer that waits for the connection
	conn, err := grpc.DialContext(ctx, endpoint, grpc.WithBlock(),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		grpc.WithStreamInterceptor(openLockedStream))
	if err != nil {
		return nil, fmt.Errorf("cannot reach %v: %w", endpoint, err)
	}
	return conn, nil
}

func openLockedStream(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(ctx, desc, conn, method, opts...)
	if err != nil {
		return nil, err
	}
	return &lockedStream{ClientStream: stream}, nil
}

type lockedStream struct {
	grpc.ClientStream
	receiving sync.Mutex
}

func (s *lockedStream) RecvMsg(message any) error {
	s.receiving.Lock()
	defer s.receiving.Unlock()
	return s.ClientStream.RecvMsg(message)
}
