package admm

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// directionsOf returns, for each mode that is wanted, the core with its slices along that mode made orthonormal. The gradient
// then spans the same space, but its columns do not differ by the square of the data's condition number.
func directionsOf(core []float64, bases []kernel.Matrix, isWanted func(mode int) bool, threads int) [][]float64 {
	directions := make([][]float64, len(bases))
	parallel.For(threads, len(bases), func(_, mode int) {
		if !isWanted(mode) {
			return
		}
		width := bases[mode].Cols
		after := 1
		for _, basis := range bases[mode+1:] {
			after *= basis.Cols
		}
		unfolded := kernel.NewMatrix(width, len(core)/width)
		direction := slices.Clone(core)
		eachRun := func(visit func(inCore, inSlice []float64)) {
			for run := range len(core) / after {
				visit(direction[run*after:][:after], unfolded.Row(run % width)[run/width*after:])
			}
		}
		eachRun(func(inCore, inSlice []float64) { copy(inSlice, inCore) })
		orthonormalizeRows(unfolded)
		eachRun(func(inCore, inSlice []float64) { copy(inCore, inSlice) })
		directions[mode] = direction
	})
	return directions
}

// orthonormalize replaces each matrix's columns with a basis of them, and returns the matrices.
func orthonormalize(matrices []kernel.Matrix, threads int) []kernel.Matrix {
	parallel.For(threads, len(matrices), func(_, i int) {
		columns := kernel.NewMatrix(matrices[i].Cols, matrices[i].Rows)
		matrices[i].TransposeTo(columns)
		orthonormalizeRows(columns)
		columns.TransposeTo(matrices[i])
	})
	return matrices
}

// orthonormalizeRows is Gram-Schmidt. It zeroes a row that the earlier ones span.
func orthonormalizeRows(m kernel.Matrix) {
	for j := range m.Rows {
		row := m.Row(j)
		var length float64
		// The second round removes the first's rounding. A row that it halves held nothing but rounding.
		for range 2 {
			length = floats.Norm(row, 2)
			for i := range j {
				floats.AddScaled(row, -floats.Dot(row, m.Row(i)), m.Row(i))
			}
		}
		left := floats.Norm(row, 2)
		if left > max(length/2, 1e-290) {
			floats.Scale(1/left, row)
		} else {
			clear(row)
		}
	}
}
