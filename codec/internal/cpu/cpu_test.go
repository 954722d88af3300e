package cpu

import "testing"

func TestCapNeverRaisesThePath(t *testing.T) {
	for _, c := range []struct {
		best    Path
		limit   string
		want    Path
		refused bool
	}{
		{AVX512, "", AVX512, false},
		{AVX512, "avx2", AVX2, false},
		{AVX512, "portable", Portable, false},
		{AVX2, "avx512", AVX2, false},
		{AVX512, "sse9", Portable, true},
	} {
		got, err := capped(c.best, c.limit)
		if got != c.want || (err != nil) != c.refused {
			t.Errorf("capped(%v, %q) = %v, %v; want %v, refused %v", c.best, c.limit, got, err, c.want, c.refused)
		}
	}
}

func TestEachActivatesEveryPathAndRestores(t *testing.T) {
	best, next := Active(), Portable
	for path := range Each {
		if path != next || Active() != path {
			t.Errorf("yielded %v with %v active, want %v", path, Active(), next)
		}
		next++
	}
	for range Each {
		break
	}
	if next != best+1 || Active() != best {
		t.Errorf("ran %d paths and left %v active, want all up to %v", next, Active(), best)
	}
}
