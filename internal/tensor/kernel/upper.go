package kernel

// MulAddUpper is MulAdd for a square c of which only the upper triangle is wanted. It may skip the values below the diagonal.
func MulAddUpper(c Matrix, a Strided, b Matrix) {
	if useVectors && b.Rows > 0 {
		mulUpperVector(c, a, b)
	} else {
		mulUpperGo(c, a, b)
	}
}

func mulUpperGo(c Matrix, a Strided, b Matrix) { mulGo(c, a, b, nil, true) }
