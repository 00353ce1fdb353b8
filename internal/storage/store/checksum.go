package store

import (
	"context"
	"hash/crc32"
	"io"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/meshntf/meshntf/internal/sys/crc"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum sums the parts of a large file in parallel, and then combines their sums.
func (l local) Checksum(ctx context.Context, path string) (uint32, error) {
	const shortestPart, bufferBytes = 4 << 20, 256 << 10
	f, err := l.Open(ctx, path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	sums := make([]uint32, min(int64(runtime.GOMAXPROCS(0)), 1+f.Size()/shortestPart))
	cut := func(part int) int64 { return f.Size() * int64(part) / int64(len(sums)) }
	var summing errgroup.Group
	for part := range sums {
		summing.Go(func() error {
			sum := crc32.New(castagnoli)
			buffer := make([]byte, min(bufferBytes, f.Size()+1))
			_, err := io.CopyBuffer(sum, &localRange{ctx, f, cut(part), cut(part + 1)}, buffer)
			sums[part] = sum.Sum32()
			return err
		})
	}
	if err := summing.Wait(); err != nil {
		return 0, err
	}
	var total uint32
	for part, sum := range sums {
		total = crc.Shifted(crc32.Castagnoli, total, cut(part+1)-cut(part)) ^ sum
	}
	return total, nil
}
