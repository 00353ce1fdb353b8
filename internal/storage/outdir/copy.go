package outdir

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Copy copies one file, or the finished result in a folder. The other folder is guarded as it would be for that run.
func Copy(ctx context.Context, from, to string, overwrite bool) error {
	_, err := store.Stat(ctx, from)
	if errors.Is(err, fs.ErrNotExist) {
		return copyResult(ctx, from, to, overwrite)
	}
	if err != nil {
		return err
	}
	if overwrite {
		return copyFile(ctx, from, to, store.Durable)
	}
	err = copyFile(ctx, from, to, store.Once)
	if errors.Is(err, fs.ErrExist) {
		return fault.Invalidf("%s exists; {Config.Overwrite} replaces it", to)
	}
	return err
}

func copyResult(ctx context.Context, from, to string, overwrite bool) error {
	source, err := wholeResult(ctx, from)
	if err != nil {
		return err
	}
	// This also spares a folder that is copied onto itself.
	present, err := wholeResult(ctx, to)
	if err == nil && bytes.Equal(present.content, source.content) {
		return nil
	}
	dir, claimed, err := Open(ctx, to, source.Record, overwrite)
	if err != nil {
		return err
	}
	defer dir.Close(ctx)
	if dir.Finished != nil {
		return nil
	}
	return dir.Publish(claimed, source.lastName, func() (any, error) {
		for _, name := range source.Files {
			if name == source.lastName {
				continue
			}
			if err := copyFile(claimed, store.Join(from, name), store.Join(to, name), store.Durable); err != nil {
				return nil, err
			}
		}
		return json.RawMessage(source.content), nil
	})
}

// wholeResult returns the result in a folder that has all its files.
func wholeResult(ctx context.Context, path string) (result, error) {
	results, err := resultsIn(ctx, path)
	if err != nil {
		return result{}, err
	}
	if len(results) == 0 {
		return result{}, fault.Invalidf("%s is neither a file nor the folder of a finished run", path)
	}
	found := results[0]
	if slices.ContainsFunc(found.Files, func(name string) bool { return !filepath.IsLocal(name) }) {
		return result{}, fault.Invalidf("%s lists files outside its folder", store.Join(path, found.lastName))
	}
	absent, err := firstAbsent(ctx, path, found.Files)
	if absent != "" {
		return result{}, fault.Invalidf("the result in %s lacks %s", path, absent)
	}
	return found, err
}

func copyFile(ctx context.Context, from, to string, mode store.Mode) error {
	source, err := store.OpenRange(ctx, from, 0, -1)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	return store.Write(ctx, to, mode, func(w io.Writer) error {
		_, err := io.Copy(w, source)
		return err
	})
}
