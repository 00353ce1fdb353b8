package modelfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Read loads the model in an output folder or a .npz file, which needs no more than weights or
// core, and mode1 to modeN. Without index_base, the model counts from 1.
func Read(ctx context.Context, path string) (*model.Model, error) {
	m, _, err := ReadWithSource(ctx, path)
	return m, err
}

// ReadWithSource is Read, and also returns what WriteFrom recorded.
func ReadWithSource(ctx context.Context, path string) (*model.Model, Source, error) {
	return read(ctx, path, false)
}

// ReadRowsInUse is ReadWithSource, but leaves the rows of zeros out of a long, compressed factor. See model.Model.Spreads.
func ReadRowsInUse(ctx context.Context, path string) (*model.Model, Source, error) {
	return read(ctx, path, true)
}

func read(ctx context.Context, path string, dropsZeros bool) (*model.Model, Source, error) {
	info, err := store.Stat(ctx, path)
	if errors.Is(err, fs.ErrNotExist) {
		info, err = store.Stat(ctx, store.Join(path, ArchiveName))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", fault.Invalidf("no model at %s: give a .npz file, or an output folder that holds %s", path, ArchiveName)
	}
	if err != nil {
		return nil, "", err
	}
	src := &packed.Source{Path: info.Path, Size: info.Size}
	archive, err := npy.OpenArchive(ctx, src)
	if err != nil {
		return nil, "", src.Blame(err)
	}
	r := &archiveReader{Archive: archive, file: src, dropsZeros: dropsZeros}
	for _, step := range []func(context.Context) error{r.checkVersion, r.readWeights, r.readOrigin, r.readModes, r.readNames, r.readPreparation} {
		if err := step(ctx); err != nil {
			return nil, "", src.Blame(err)
		}
	}
	return &r.model, r.source, nil
}

type archiveReader struct {
	*npy.Archive
	file       *packed.Source
	dropsZeros bool

	model   model.Model
	source  Source
	version int
}

// integer reads a member that holds one whole number, or returns absent if there is no such member.
func (r *archiveReader) integer(ctx context.Context, name string, absent int) (int, error) {
	if !r.Has(name) {
		return absent, nil
	}
	numbers, err := r.Lengths(ctx, name)
	if err != nil {
		return 0, err
	}
	if len(numbers) != 1 {
		return 0, fmt.Errorf("%s is not a single number", name)
	}
	return numbers[0], nil
}

func (r *archiveReader) checkVersion(ctx context.Context) (err error) {
	r.version, err = r.integer(ctx, versionMember, plainVersion)
	if err == nil && r.version > tuckerVersion {
		return fmt.Errorf("its format_version is %d, but this meshntf reads up to %d; use a newer release", r.version, tuckerVersion)
	}
	return err
}

func (r *archiveReader) finite(ctx context.Context, name string) ([]float64, error) {
	values, err := r.Numbers(ctx, name)
	if err != nil {
		return nil, err
	}
	return values, checkFinite(name, values)
}

func checkFinite(name string, values []float64) error {
	i := slices.IndexFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
	if i >= 0 {
		return fmt.Errorf("%s holds %v; a model must be finite", name, values[i])
	}
	return nil
}

func (r *archiveReader) readWeights(ctx context.Context) (err error) {
	if r.Has(coreMember, modeName(0), modeName(1)) && !r.Has(weightsMember) {
		return r.readCore(ctx)
	}
	if !r.Has(weightsMember, modeName(0), modeName(1)) {
		return errors.New("not a model: it needs the arrays weights, mode1, mode2 and so on, or core in the place of weights")
	}
	shape := r.Get(weightsMember).Shape
	rank := packed.Cells(shape)
	if rank < 1 || len(shape) > 0 && int64(slices.Max(shape)) != rank {
		return fmt.Errorf("weights has the shape %s, not that of a vector with a number for each component", packed.FormatShape(shape))
	}
	r.model.Weights, err = r.finite(ctx, weightsMember)
	return err
}

var factorMember = regexp.MustCompile(`^mode\d+$`)

func (r *archiveReader) readModes(ctx context.Context) error {
	order := 0
	for _, array := range r.Arrays() {
		if factorMember.MatchString(array.Name) {
			order++
		}
	}
	if order > input.MaxOrder {
		return fmt.Errorf("it has %d modes; the limit is %d", order, input.MaxOrder)
	}
	if r.model.CoreShape != nil && len(r.model.CoreShape) != order {
		return fmt.Errorf("it has %d factors for a core of the shape %s", order, packed.FormatShape(r.model.CoreShape))
	}
	for n := range order {
		if !r.Has(modeName(n)) {
			return fmt.Errorf("it has %d factors but no %s; number them from mode1 without a gap", order, modeName(n))
		}
		factor, err := r.factor(ctx, n)
		if err != nil {
			return err
		}
		labels, err := r.labels(ctx, labelsName(n), factor.RawMatrix().Rows)
		if err != nil {
			return err
		}
		r.model.Factors = append(r.model.Factors, factor)
		r.model.Labels = append(r.model.Labels, labels)
	}
	return nil
}

func (r *archiveReader) factor(ctx context.Context, mode int) (*mat.Dense, error) {
	name := modeName(mode)
	array := r.Get(name)
	rank := model.Width(r.model.Weights, r.model.CoreShape, mode)
	counted := "weights"
	if r.model.CoreShape != nil {
		counted = "slices of the core"
	}
	if len(array.Shape) != 2 || array.Shape[0] < 1 || array.Shape[1] != rank {
		return nil, fmt.Errorf("%s has the shape %s, but %d %s need rows x %[3]d", name, packed.FormatShape(array.Shape), rank, counted)
	}
	if r.dropsZeros && r.mayBeSpread(mode) {
		return r.nonzeroRows(ctx, mode)
	}
	values, err := r.finite(ctx, name)
	if err != nil {
		return nil, err
	}
	if array.Fortran {
		return mat.DenseCopyOf(mat.NewDense(rank, array.Shape[0], values).T()), nil
	}
	return mat.NewDense(array.Shape[0], rank, values), nil
}

// labels reads a mode's labels from text or from whole numbers, as identifiers often are.
func (r *archiveReader) labels(ctx context.Context, name string, rows int) ([]string, error) {
	t, err := r.Get(name).Type()
	if err != nil || t.Kind == packed.Float || !slices.Equal(r.Get(name).Shape, []int{rows}) {
		return r.text(ctx, name, rows)
	}
	numbers, err := r.Numbers(ctx, name)
	labels := make([]string, len(numbers))
	for row, number := range numbers {
		if math.Abs(number) >= 1<<53 {
			return nil, fmt.Errorf("%s has numbers too large to read exactly; save array.astype(str)", name)
		}
		labels[row] = fmt.Sprint(int64(number))
	}
	return labels, err
}

// text reads count strings, stored as an array of str or as bytes with offsets. It returns nil if neither is there.
func (r *archiveReader) text(ctx context.Context, name string, count int) ([]string, error) {
	if !r.Has(name) {
		return r.raggedText(ctx, name, count)
	}
	have := packed.Cells(r.Get(name).Shape)
	if have != int64(count) {
		return nil, fmt.Errorf("%s has %d elements, not %d", name, have, count)
	}
	return r.Strings(ctx, name)
}

func (r *archiveReader) raggedText(ctx context.Context, name string, count int) ([]string, error) {
	if !r.Has(name + bytesSuffix) {
		return nil, nil
	}
	joined, err := r.Bytes(ctx, name+bytesSuffix)
	if err != nil {
		return nil, err
	}
	offsets, err := r.Numbers(ctx, name+offsetsSuffix)
	if err != nil {
		return nil, err
	}
	if len(offsets) != count+1 || offsets[0] != 0 || offsets[count] != float64(len(joined)) || !slices.IsSorted(offsets) {
		return nil, fmt.Errorf("%s does not cut %s into %d strings", name+offsetsSuffix, name+bytesSuffix, count)
	}
	all := make([]string, count)
	for i := range all {
		all[i] = joined[int(offsets[i]):int(offsets[i+1])]
	}
	return all, nil
}

func (r *archiveReader) readNames(ctx context.Context) (err error) {
	order := len(r.model.Factors)
	r.model.Names, err = r.text(ctx, namesMember, order)
	if r.model.Names == nil {
		r.model.Names = make([]string, order)
	}
	return err
}

func (r *archiveReader) readOrigin(ctx context.Context) (err error) {
	r.model.IndexBase, err = r.integer(ctx, baseMember, 1)
	if err != nil {
		return err
	}
	if r.model.IndexBase > 1 {
		return fmt.Errorf("index_base is %d, not 0 or 1", r.model.IndexBase)
	}
	source, err := r.word(ctx, sourceMember)
	r.source = Source(source)
	return err
}
