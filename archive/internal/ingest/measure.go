package ingest

import (
	"context"
	"math"

	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// Measure returns the size of the files of a tree, with or without their holes.
func Measure(ctx context.Context, tree *walk.Tree, withoutHoles bool) (int64, error) {
	pool := pipeline.Start(1)
	finders := make([]walk.Finder, pool.Threads()+1)
	defer closeAll(finders)
	defer pool.Close()
	var total int64
	err := tree.Walk(ctx, pool, finders[1:], func(item *walk.Item) error {
		if item.Type != format.TypeFile {
			return nil
		}
		size := item.Size
		if item.Sparse && withoutHoles {
			size = dataSize(&finders[0], item)
		}
		total += min(size, math.MaxInt64-total)
		return nil
	})
	return total, err
}

// dataSize returns how many bytes of a sparse file will be read.
func dataSize(finder *walk.Finder, item *walk.Item) int64 {
	file, err := finder.Open(item)
	if err != nil {
		return 0 // reading it will fail too, and say why
	}
	defer file.Release()
	var size, offset int64
	for range maxHoles {
		data := file.NextData(offset, item.Size)
		if data.Length == 0 {
			return size
		}
		size += data.Length
		offset = data.End()
	}
	return size + item.Size - offset // further holes are stored as zeros
}
