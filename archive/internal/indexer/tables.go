package indexer

import (
	"slices"

	"hzip/format"
)

type tables struct {
	// blocks is the last block table. Until it is full, each snapshot that adds
	// to it writes it anew, so that tables do not multiply with snapshots.
	blocks       []format.BlockRow
	storedBlocks int  // how many of them the catalog's last table holds
	wroteBlocks  bool // a block table has been written during this snapshot

	chunks     []format.ChunkRow
	readChunks func(format.TableRow) ([]format.ChunkRow, error) // see Base
	storedEnd  int64                                            // it reads the tables ahead of this offset
	// lastTables has the rows of the tables that ended this builder's own snapshots.
	lastTables map[format.TableRow][]format.ChunkRow
	// small has the rows of the small chunk tables that were written during this snapshot.
	small map[format.TableRow][]format.ChunkRow
}

// smallTableRows is how many chunk rows are worth writing twice to save readers a request.
const smallTableRows = 1024

// AddBlock indexes the next block.
func (b *Builder) AddBlock(row format.BlockRow) error {
	b.blocks = append(b.blocks, row)
	b.catalog.ContentEnd = max(b.catalog.ContentEnd, row.End())
	if len(b.blocks) < format.MaxBlockRows {
		return nil
	}
	err := b.writeBlockTable()
	b.blocks = b.blocks[:0]
	b.storedBlocks = 0
	return err
}

func (b *Builder) writeBlockTable() error {
	n := len(b.blocks)
	// On a server the last table belongs beside the pages and the catalog, where one request finds
	// them all. A table that was saved with the content lies in an earlier part.
	isInEarlierPart := b.isOnServer() && b.wroteBlocks && n > 0
	if n == b.storedBlocks && !isInEarlierPart {
		return nil
	}
	if err := b.separateCopies(); err != nil {
		return err
	}
	b.wroteBlocks = true
	if b.storedBlocks > 0 {
		b.catalog.BlockTables = b.catalog.BlockTables[:len(b.catalog.BlockTables)-1]
	}
	b.storedBlocks = n
	table, err := b.WriteBlocks(b.blocks)
	b.catalog.BlockTables = append(b.catalog.BlockTables, table)
	return err
}

// WriteBlocks stores a block table, which it leaves to the caller to list.
func (b *Builder) WriteBlocks(rows []format.BlockRow) (format.TableRow, error) {
	b.scratch = format.AppendBlockTable(b.scratch[:0], rows)
	ref, err := b.write(format.FrameBlockTable, b.scratch)
	return format.NewTableRow(rows[0].Span, rows[len(rows)-1].Span, len(rows), ref), err
}

// AddChunk records a chunk that lies after all others.
func (b *Builder) AddChunk(row format.ChunkRow) error {
	b.chunks = append(b.chunks, row)
	if len(b.chunks) < format.MaxChunkRows {
		return nil
	}
	return b.writeChunkTable()
}

func (b *Builder) writeChunkTable() error {
	table, err := b.WriteChunks(b.chunks)
	b.catalog.ChunkTables = append(b.catalog.ChunkTables, table)
	if b.isOnServer() && len(b.chunks) <= smallTableRows {
		if b.small == nil {
			b.small = map[format.TableRow][]format.ChunkRow{}
		}
		b.small[table] = slices.Clone(b.chunks)
	}
	b.chunks = b.chunks[:0]
	return err
}

// takeBackSmallTables lets the chunks that were saved with the content join the last table.
func (b *Builder) takeBackSmallTables() {
	for _, last := range slices.Backward(b.catalog.ChunkTables) {
		rows, isSmall := b.small[last]
		if !isSmall || len(rows)+len(b.chunks) > format.MaxChunkRows {
			return
		}
		b.chunks = append(rows, b.chunks...)
		b.catalog.ChunkTables = b.catalog.ChunkTables[:len(b.catalog.ChunkTables)-1]
	}
}

// WriteChunks stores a chunk table, which it leaves to the caller to list.
func (b *Builder) WriteChunks(rows []format.ChunkRow) (format.TableRow, error) {
	b.scratch = format.AppendChunkTable(b.scratch[:0], rows)
	ref, err := b.write(format.FrameChunkTable, b.scratch)
	return format.NewTableRow(rows[0].Span, rows[len(rows)-1].Span, len(rows), ref), err
}

// endChunks takes in the earlier tables that are no larger than the new one. As
// in a binary counter, tables stay few and each row is rewritten a few times.
func (b *Builder) endChunks() error {
	defer func() { b.small = nil }()
	b.takeBackSmallTables()
	if len(b.chunks) == 0 {
		return nil
	}
	for _, last := range slices.Backward(b.catalog.ChunkTables) {
		if last.Count > len(b.chunks) || last.Count+len(b.chunks) > format.MaxChunkRows || last.Frame.Offset >= b.out.Offset {
			break
		}
		rows, isOwn := b.lastTables[last]
		delete(b.lastTables, last)
		if !isOwn && last.Frame.Offset >= b.storedEnd {
			break
		}
		if !isOwn {
			var err error
			if rows, err = b.readChunks(last); err != nil {
				return err
			}
		}
		b.chunks = append(rows, b.chunks...)
		b.catalog.ChunkTables = b.catalog.ChunkTables[:len(b.catalog.ChunkTables)-1]
	}

	rows := b.chunks
	if err := b.writeChunkTable(); err != nil {
		return err
	}
	b.chunks = nil
	if b.lastTables == nil || len(rows) > format.MaxChunkRows/2 {
		b.lastTables = map[format.TableRow][]format.ChunkRow{}
	}
	b.lastTables[b.catalog.ChunkTables[len(b.catalog.ChunkTables)-1]] = rows
	return nil
}

// DropChunkTables takes tables that are damaged off the catalog.
func (b *Builder) DropChunkTables(lost []format.TableRow) {
	b.catalog.ChunkTables = slices.DeleteFunc(b.catalog.ChunkTables, func(table format.TableRow) bool {
		return slices.Contains(lost, table)
	})
}
