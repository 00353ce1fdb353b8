package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"
)

const (
	localWatchInterval = time.Second
	maxClaimBytes      = 4 << 10
)

func (local) Claim(ctx context.Context, path string) (*Lease, error) {
	f, err := lockClaimFile(ctx, path)
	if err != nil {
		return nil, err
	}
	drop := func() error {
		if !isAt(f, path) {
			return f.Close()
		}
		return removeLocked(f)
	}
	err = f.Truncate(0)
	if err == nil {
		_, err = f.WriteAt(newClaim(), 0)
	}
	if err != nil {
		return nil, errors.Join(err, drop())
	}
	keep := func() error {
		if !isAt(f, path) {
			return errors.New("the claim file was removed")
		}
		return nil
	}
	return newLease(ctx, path, localWatchInterval, keep, drop), nil
}

func lockClaimFile(ctx context.Context, path string) (*os.File, error) {
	for ctx.Err() == nil {
		f, err := createWithParents(path, os.O_RDWR, 0o666, Durable)
		if err != nil {
			return nil, err
		}
		locked, err := tryLock(f)
		switch {
		case err != nil:
			err = fmt.Errorf("lock %s: %w", path, err)
		case !locked:
			content, _ := io.ReadAll(io.LimitReader(f, maxClaimBytes)) // only for the message
			err = claimedError(path, content)
		case isAt(f, path):
			return f, nil
		}
		// Without an error, the last holder removed the file between our open and our lock.
		if err := errors.Join(err, f.Close()); err != nil {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

// isAt reports whether path still names f. If that cannot be found out, it assumes so.
func isAt(f *os.File, path string) bool {
	named, err := os.Stat(path)
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	held, err := f.Stat()
	return err == nil && os.SameFile(held, named)
}
