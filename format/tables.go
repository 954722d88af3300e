package format

// BlockRow says which frame holds a span of the archive's content.
type BlockRow struct {
	Span
	Frame Ref
}

// AppendBlockTable appends rows, which rise and do not overlap, to dst.
func AppendBlockTable(dst []byte, rows []BlockRow) []byte {
	dst = appendSize(dst, len(rows))
	var end int64
	for _, row := range rows {
		dst = appendRef(appendSpan(dst, row.Span, end), row.Frame)
		end = row.End()
	}
	return dst
}

// ParseBlockTable parses a decoded block table.
func ParseBlockTable(b []byte) ([]BlockRow, error) {
	c := cursor{rest: b, what: "block table"}
	rows := make([]BlockRow, c.count(MaxBlockRows, "row count"))
	if len(rows) == 0 {
		c.fail("it has no rows")
	}
	var end int64
	for i := range rows {
		rows[i] = BlockRow{Span: c.span(end, MaxBlockSize), Frame: c.ref()}
		end = rows[i].End()
	}
	return rows, c.finish()
}

// ChunkID identifies a chunk by a cryptographic hash of its content.
type ChunkID [32]byte

// ChunkRow says where a chunk is stored. Only writers need these.
type ChunkRow struct {
	ID ChunkID
	Span
	Codec uint8
}

// AppendChunkTable appends rows, which rise and do not overlap, to dst.
func AppendChunkTable(dst []byte, rows []ChunkRow) []byte {
	dst = appendSize(dst, len(rows))
	var end int64
	for _, row := range rows {
		dst = append(append(appendSpan(dst, row.Span, end), row.Codec), row.ID[:]...)
		end = row.End()
	}
	return dst
}

// ParseChunkTable parses a decoded chunk table.
func ParseChunkTable(b []byte) ([]ChunkRow, error) {
	c := cursor{rest: b, what: "chunk table"}
	rows := make([]ChunkRow, c.count(MaxChunkRows, "row count"))
	var end int64
	for i := range rows {
		rows[i] = ChunkRow{Span: c.span(end, MaxBlockSize), Codec: uint8(c.upTo(7, "codec"))}
		copy(rows[i].ID[:], c.take(len(ChunkID{})))
		end = rows[i].End()
	}
	return rows, c.finish()
}
