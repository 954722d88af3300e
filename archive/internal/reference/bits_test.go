package reference

// A bitReader takes bytes from a cursor as it needs them, and gives their bits, lowest first.
type bitReader struct {
	*cursor
	held, left uint64
}

func (r *bitReader) bit() uint64 {
	if r.left == 0 {
		r.held, r.left = r.fixed(1), 8
	}
	bit := r.held & 1
	r.held >>= 1
	r.left--
	return bit
}

func (r *bitReader) field(width int) (value uint64) {
	for i := range width {
		value |= r.bit() << i
	}
	return value
}

// zeros counts the zero bits before the next one bit, and passes that one.
func (r *bitReader) zeros(most int) (count int) {
	for r.bit() == 0 && r.err == nil {
		count++
		r.require(count <= most, "a series of zero bits is short")
	}
	return count
}

func (r *bitReader) padding() {
	r.require(r.held == 0, "padding is zero")
	r.held, r.left = 0, 0
}
