package dedup

import (
	"testing"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/treetest"
	"hzip/codec"
	"hzip/format"
)

// folderWithoutFirstBlock has two block tables. The record does not list the part with the first
// block, and the root does not know, as after a repair. Each block holds one byte of content.
func folderWithoutFirstBlock(t *testing.T, chunks ...format.ChunkRow) storage.Place {
	ctx := t.Context()
	place := folder.Folder{Store: storage.Directory(t.TempDir())}
	update, err := place.Create(ctx, false)
	treetest.Must(t, err)
	into, err := indexer.BeginFolder(ctx, update.(storage.PartedUpdate), nil, nil, 0)
	treetest.Must(t, err)
	w, err := frames.NewWriter(into.Output(nil))
	treetest.Must(t, err)
	encoder, err := indexer.NewEncoder(codec.Settings{ID: codec.Raw, Level: 1})
	treetest.Must(t, err)
	builder := indexer.New(encoder, true)
	builder.WriteTo(into)
	builder.Start(w)

	for position := range int64(format.MaxBlockRows + 1) {
		standIn, err := builder.WriteChunks(chunks) // no block is read, so any frame will do
		treetest.Must(t, err)
		treetest.Must(t, builder.AddBlock(format.BlockRow{Span: format.Span{Start: position, Length: 1}, Frame: standIn.Frame}))
		if position == 0 {
			treetest.Must(t, into.Update.EndPart(ctx))
		}
	}
	for _, chunk := range chunks {
		treetest.Must(t, builder.AddChunk(chunk))
	}
	_, err = builder.Commit(&format.Manifest{Number: 1})
	treetest.Must(t, err)
	into.Update.DropParts(func(part *format.Part) bool { return part.Held() > 0 && part.Stretches[0].Start == 0 })
	treetest.Must(t, update.Commit(ctx, nil))
	return place
}

func TestContentThatNoPartHoldsIsNotUsedAgain(t *testing.T) {
	lost := format.ChunkRow{ID: format.ChunkID{1}, Span: format.Span{Start: 0, Length: 1}}
	held := format.ChunkRow{ID: format.ChunkID{2}, Span: format.Span{Start: 1, Length: 1}}
	view, err := folderWithoutFirstBlock(t, lost, held).Open(t.Context())
	treetest.Must(t, err)
	old, err := index.Open(t.Context(), view, nil, false)
	treetest.Must(t, err)
	h, err := New(t.Context(), Options{Archive: old})
	treetest.Must(t, err)
	_, err = h.LoadChunks()
	treetest.Must(t, err)
	for chunk, want := range map[format.ChunkRow]bool{lost: false, held: true} {
		if _, found, err := h.Find(chunk.ID, chunk.Length); found != want || err != nil {
			t.Errorf("the chunk at %d: got %v, %v", chunk.Start, found, err)
		}
	}
}
