package modelfile

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// The members of a model whose data was prepared. A step that was not taken has none.
const (
	aggregateMember = "aggregate"
	maskMember      = "mask_scatter"
	transformMember = "transform"
	// maskVersionMember is absent for the first version.
	maskVersionMember = "mask_scatter_version"
)

func centerName(mode int) string { return "center" + strconv.Itoa(mode+1) }
func scaleName(mode int) string  { return "scale" + strconv.Itoa(mode+1) }

func tableName(r *prepare.Record, table int) string {
	if r.Centers(table) {
		return centerName(r.Mode(table))
	}
	return scaleName(r.Mode(table))
}

// versionFor returns the oldest version that holds a model. A release that knows of no preparation so
// reads plain models, and refuses those whose values it would take to be in the units of the data.
func versionFor(r *prepare.Record) int {
	if prepare.RecipeOf(r).IsPlain() {
		return plainVersion
	}
	return preparedVersion
}

func (a *archiveWriter) preparation(r *prepare.Record) {
	if versionFor(r) == plainVersion {
		return
	}
	if !r.Aggregate.IsSum() {
		a.text(aggregateMember, []string{string(r.Aggregate)})
	}
	if r.MaskScatter > 0 {
		a.floats(maskMember, []float64{r.MaskScatter})
	}
	if r.MaskVersion > 0 {
		a.floats(maskVersionMember, []float64{float64(r.MaskVersion)})
	}
	if r.Transform != "" {
		a.text(transformMember, []string{r.Transform})
	}
	for table, numbers := range r.Numbers {
		a.floats(tableName(r, table), numbers, r.TableShape(table, r.Shape)...)
	}
}

func (r *archiveReader) readPreparation(ctx context.Context) error {
	if r.version < preparedVersion {
		return nil
	}
	recipe, err := r.recipe(ctx)
	if err != nil || recipe.IsPlain() {
		return err
	}
	record := &prepare.Record{Recipe: recipe, Shape: r.model.Shape()}
	for table := range record.Tables() {
		numbers, err := r.table(ctx, record, table)
		if err != nil {
			return err
		}
		record.Numbers = append(record.Numbers, numbers)
	}
	r.model.Preparation = record
	return nil
}

func (r *archiveReader) recipe(ctx context.Context) (recipe prepare.Recipe, err error) {
	aggregate, err := r.word(ctx, aggregateMember)
	if err != nil {
		return recipe, err
	}
	recipe.Aggregate = block.Aggregate(aggregate)
	recipe.Transform, err = r.word(ctx, transformMember)
	if err != nil {
		return recipe, err
	}
	recipe.MaskScatter, err = r.number(ctx, maskMember)
	if err != nil {
		return recipe, err
	}
	maskVersion, err := r.number(ctx, maskVersionMember)
	if err != nil {
		return recipe, err
	}
	recipe.MaskVersion = int(maskVersion)
	for mode := range r.model.Factors {
		if r.Has(centerName(mode)) {
			recipe.Center = append(recipe.Center, mode)
		}
		if r.Has(scaleName(mode)) {
			recipe.Scale = append(recipe.Scale, mode)
		}
	}
	if err := recipe.Check(); err != nil {
		return recipe, fmt.Errorf("its preparation is not one that this meshntf knows: %w", err)
	}
	return recipe, nil
}

// word reads a member that holds one string, or returns "" if there is no such member.
func (r *archiveReader) word(ctx context.Context, name string) (string, error) {
	words, err := r.text(ctx, name, 1)
	if len(words) != 1 {
		return "", err
	}
	return words[0], err
}

// number reads a member that holds one number, or returns 0 if there is no such member.
func (r *archiveReader) number(ctx context.Context, name string) (float64, error) {
	if !r.Has(name) {
		return 0, nil
	}
	numbers, err := r.finite(ctx, name)
	if err != nil {
		return 0, err
	}
	if len(numbers) != 1 {
		return 0, fmt.Errorf("%s is not a single number", name)
	}
	return numbers[0], nil
}

func (r *archiveReader) table(ctx context.Context, record *prepare.Record, table int) ([]float64, error) {
	name := tableName(record, table)
	array := r.Get(name)
	shape := record.TableShape(table, record.Shape)
	if !slices.Equal(array.Shape, shape) || array.Fortran {
		return nil, fmt.Errorf("%s must have the shape %s, in C order", name, packed.FormatShape(shape))
	}
	numbers, err := r.finite(ctx, name)
	if err == nil && !record.Centers(table) && slices.Min(numbers) <= 0 {
		return nil, fmt.Errorf("%s holds %v; a scale must be above 0", name, slices.Min(numbers))
	}
	return numbers, err
}
