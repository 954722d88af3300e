package archive

import (
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/problem"
)

// diskWriter writes a file in order, and has the system write it back as it
// goes, so that the final sync has little left to wait for.
type diskWriter struct {
	name            string
	file            fsys.File
	offset, flushed int64
}

func (d *diskWriter) Write(p []byte) (int, error) {
	const flushStep = 8 << 20
	n, err := d.file.WriteAt(p, d.offset)
	d.offset += int64(n)
	if d.offset-d.flushed >= flushStep {
		d.file.StartSync(d.flushed, d.offset-d.flushed)
		d.flushed = d.offset
	}
	return n, problem.At(d.name, err)
}

func (d *diskWriter) sync() error { return problem.At(d.name, d.file.Sync()) }
