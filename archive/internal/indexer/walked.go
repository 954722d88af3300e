package indexer

import "hzip/format"

// SetWalk records how the snapshot's tree was walked. walk may be nil.
func (b *Builder) SetWalk(walk *format.Walk) { b.catalog.Walk = walk }
