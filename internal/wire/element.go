package wire

import "bytes"

type counter int

func (n *counter) Write(b []byte) (int, error) {
	*n += counter(len(b))
	return len(b), nil
}

// Size returns the length of v's encoding without making it.
func Size[T any](v *T, code func(*Codec, *T)) int {
	var n counter
	code(&Codec{w: &n}, v)
	return int(n)
}

// Marshal encodes v with no header or checksum, as for a shuffle.
func Marshal[T any](v *T, code func(*Codec, *T)) ([]byte, error) {
	buffer := bytes.NewBuffer(make([]byte, 0, Size(v, code)))
	c := Codec{w: buffer}
	code(&c, v)
	return buffer.Bytes(), c.err
}

// Unmarshal decodes what Marshal made.
func Unmarshal[T any](data []byte, code func(*Codec, *T)) (*T, error) {
	c, v := Codec{r: bytes.NewReader(data), left: int64(len(data))}, new(T)
	code(&c, v)
	c.Require(c.left == 0, "length")
	return v, c.err
}
