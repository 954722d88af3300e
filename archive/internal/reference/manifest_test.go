package reference

import "math"

type manifest struct {
	features, number uint64
	runStart, offset uint64
	totals
	catalog, previous twin
}

type totals struct{ entries, files, bytes uint64 }

// readManifest follows "Manifest and footer".
func readManifest(payload []byte) (m manifest, err error) {
	c := cursor{rest: payload}
	m.features = c.between(0, math.MaxUint32, "the features")
	if m.features&featuresNewer != 0 {
		c.fail(refuse(errNewer, "features %#x", m.features))
	}
	m.number = c.between(1, math.MaxInt32, "a snapshot number")
	c.int()
	c.between(0, 999_999_999, "nanoseconds")
	m.runStart, m.offset = c.uint(), c.uint()
	c.require(m.runStart <= m.offset, "a manifest lies in its run")
	m.totals = totals{c.uint(), c.uint(), c.uint()}
	m.catalog, m.previous = c.twin(), c.twin()
	c.extensions()
	return m, c.finish()
}

func totalsOf(entries []entry) (t totals) {
	for _, e := range entries {
		t.entries++
		if e.kind == entryFile {
			t.files++
			t.bytes = min(t.bytes+e.size, math.MaxInt64)
		}
	}
	return t
}
