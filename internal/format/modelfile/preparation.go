package modelfile

import (
	"slices"
	"strconv"

	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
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

func (r *archiveReader) readPreparation() {
	if r.version < preparedVersion {
		return
	}
	record := &prepare.Record{Recipe: r.recipe(), Shape: r.model.Shape()}
	if r.err != nil || record.IsPlain() {
		return
	}
	for table := range record.Tables() {
		record.Numbers = append(record.Numbers, r.table(record, table))
	}
	r.model.Preparation = record
}

func (r *archiveReader) recipe() (recipe prepare.Recipe) {
	recipe.Aggregate = block.Aggregate(r.word(aggregateMember))
	recipe.Transform = r.word(transformMember)
	recipe.MaskScatter = single(r, maskMember, r.finite, 0)
	recipe.MaskVersion = int(single(r, maskVersionMember, r.finite, 0))
	for mode := range r.model.Factors {
		if r.Has(centerName(mode)) {
			recipe.Center = append(recipe.Center, mode)
		}
		if r.Has(scaleName(mode)) {
			recipe.Scale = append(recipe.Scale, mode)
		}
	}
	if err := recipe.Check(); err != nil {
		r.failf("its preparation is not one that this meshntf knows: %w", err)
	}
	return recipe
}

func (r *archiveReader) table(record *prepare.Record, table int) []float64 {
	name := tableName(record, table)
	array := r.Get(name)
	shape := record.TableShape(table, record.Shape)
	if !slices.Equal(array.Shape, shape) || array.Fortran {
		r.failf("%s must have the shape %s, in C order", name, mesh.Format(shape))
	}
	numbers := r.finite(name)
	if r.err == nil && !record.Centers(table) && slices.Min(numbers) <= 0 {
		r.failf("%s holds %v; a scale must be above 0", name, slices.Min(numbers))
	}
	return numbers
}
