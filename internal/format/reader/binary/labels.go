package binary

import (
	"context"

	"github.com/meshntf/meshntf/internal/format/reader/matlab"
	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/storage/store"
)

// Labels reads a variable of a .mat or .npz file or, without a name, the array of a .npy file.
// It returns nil if there is no such thing.
func Labels(ctx context.Context, file store.Info, variable string) (labels []string, err error) {
	src := &packed.Source{Path: file.Path, Size: file.Size}
	h, err := readHead(ctx, src)
	switch {
	case err != nil:
	case h.kind == kindNpy && variable == "":
		labels, err = npy.Labels(ctx, src, h.codec)
	case h.kind == kindMatlab && variable != "":
		labels, err = matlab.Labels(ctx, src, h.bytes, variable)
	case h.kind == kindNpz && variable != "":
		var archive *npy.Archive
		archive, err = npy.OpenArchive(ctx, src)
		if err == nil {
			labels, err = archive.Labels(ctx, variable)
		}
	}
	return labels, src.Blame(err)
}
