package store

import (
	"context"
	"io"
	"io/fs"
	"os"
)

// sourceKey holds, in a context, the path that a write copies.
type sourceKey struct{}

// Copy is Write with the content of another file. A local copy is no more open to others than a local source.
func Copy(ctx context.Context, from, to string, mode Mode) error {
	source, err := OpenRange(ctx, from, 0, -1)
	if err != nil {
		return err
	}
	defer source.Close()
	return Write(context.WithValue(ctx, sourceKey{}, from), to, mode, func(w io.Writer) error {
		_, err := io.Copy(w, source)
		return err
	})
}

// permissionsFor gives others no right to a new file that they lack to the one that it replaces or copies.
func permissionsFor(ctx context.Context, path string) fs.FileMode {
	const owners = 0o600
	permissions := fs.FileMode(0o666)
	source, _ := ctx.Value(sourceKey{}).(string)
	for _, model := range []string{path, source} {
		if info, err := os.Stat(model); err == nil {
			permissions &= info.Mode() | owners
		}
	}
	return permissions
}

// IsSameFile reports whether two paths lead to one file, through any links.
func IsSameFile(a, b string) bool {
	if IsRemote(a) || IsRemote(b) {
		return Join(a) == Join(b)
	}
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
