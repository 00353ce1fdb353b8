package kernel

// NewMatrices returns zeros for a matrix a mode, of these widths, in one array, and views of the matrices.
func NewMatrices(shape, widths []int) ([]float64, []Matrix) {
	size := 0
	for mode, width := range widths {
		size += shape[mode] * Padded(width)
	}
	values := make([]float64, size)
	return values, MatricesIn(values, shape, widths)
}

// MatricesIn returns those views of such an array. A mode of width 0 gets an empty one.
func MatricesIn(values []float64, shape, widths []int) (matrices []Matrix) {
	for mode, width := range widths {
		size := shape[mode] * Padded(width)
		matrices = append(matrices, Matrix{Rows: shape[mode], Cols: width, Data: values[:size]})
		values = values[size:]
	}
	return matrices
}
