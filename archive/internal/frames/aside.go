package frames

// Aside returns a reader of the same archive that keeps its findings to itself.
func (r *Reader) Aside() *Reader {
	return &Reader{Key: r.Key, file: r.file, archive: r.archive, metadata: r.metadata, distant: r.distant}
}
